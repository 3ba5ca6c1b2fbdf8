/* Tries what serve.c needs of a compiler: C99, the maths library, and raw doubles on the standard
 * streams. It writes back the double that it reads, which must be positive. */
#include <math.h>
#include <stdio.h>

#include "binary_streams.h"

int main(void) {
  use_binary_streams();
  for (double value; fread(&value, sizeof value, 1, stdin) == 1;) {
    if (sqrt(value) > 0) fwrite(&value, sizeof value, 1, stdout);
  }
  return 0;
}
