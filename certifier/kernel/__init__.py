"""The exact checks that make a rate a proof. They use integers and fractions, and no solver."""
