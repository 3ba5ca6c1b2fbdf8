/* Solves the instances on standard input one after another, as a controller would.
 * In, as doubles: q, l and u, and with matrix updates the entries of P and A.
 * Out, as doubles: the status, the iterations, the CPU seconds, x and y. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "binary_streams.h"
#include "tuned.h"

static void put(const OSQPFloat* values, OSQPInt count) {
  for (OSQPInt k = 0; k < count; k++) {
    double value = values[k];
    fwrite(&value, sizeof value, 1, stdout);
  }
}

int main(void) {
  OSQPInt n = solver.work->data->n, m = solver.work->data->m;
  size_t count = n + 2 * m;
#if OSQP_EMBEDDED_MODE == 2
  count += TUNED_P_ENTRIES + TUNED_A_ENTRIES;
#endif
  double* given = malloc(count * sizeof *given);
  OSQPFloat* data = malloc(count * sizeof *data);
  use_binary_streams();
  tuned_init();
#if OSQP_EMBEDDED_MODE == 2
  OSQPFloat first_rho = solver.settings->rho;
#endif
  while (fread(given, sizeof *given, count, stdin) == count) {
    for (size_t k = 0; k < count; k++) data[k] = (OSQPFloat)given[k];
    clock_t start = clock();
    OSQPInt failed = osqp_update_data_vec(&solver, data, data + n, data + n + m);
#if OSQP_EMBEDDED_MODE == 2
    OSQPFloat* entries = data + n + 2 * m;
    failed = failed || tuned_update_matrices(entries, entries + TUNED_P_ENTRIES);
    if (solver.settings->adaptive_rho && !solver.settings->warm_starting)
      osqp_update_rho(&solver, first_rho);
#endif
    failed = failed || osqp_solve(&solver);
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    double head[] = {failed ? OSQP_UNSOLVED : solver.info->status_val, solver.info->iter, seconds};
    fwrite(head, sizeof head, 1, stdout);
    put(solver.solution->x, n);
    put(solver.solution->y, m);
    fflush(stdout);
  }
  return 0;
}
