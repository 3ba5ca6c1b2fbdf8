"""Find the formulas that give an algorithm's parameters from the condition number κ.

1. Symbolic regression proposes skeletons, which are formulas with free constants. They use only
   + − × ÷ in 1/√κ, as the proof needs. ADMM has the same rate at ν1 and at 1/(κν1), so the best
   points are first moved to one side.
2. A formula near the best points can still have a poor rate. So its constants are fitted to a model
   of the regret, and then rounded. At a fixed α the model also looks at κ = 10⁹, where a little too
   much momentum would diverge.
3. A formula must have no pole and stay in its range. It is certified at the fitted points, between
   them, and at ten times the largest κ.
4. The shortest formulas whose regret is below 0.65 times the target are proven on the whole range.
   If that fails, the next are tried, up to three.
"""
