/* A co-simulation FMU of a capacitor behind a resistor and an RC pair, for FMI 2 and 3:
 *   voltage = 36 + 0.14 soc + 0.02 current + u,   du/dt = (0.01 current - u) / 5,
 *   dsoc/dt = current / 72,                       temperature = ambient + 0.001 * integral of current^2.
 * Its references 6 to 8 are the same current, voltage and temperature in other units. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct { double current, soc, ambient, u, heat; } Cell;

static Cell *made(void) {
    Cell *c = calloc(1, sizeof(Cell));
    c->soc = 50, c->ambient = 25;
    return c;
}
static int get(Cell *c, const unsigned *refs, size_t n, double *out) {
    double v = 36 + 0.14 * c->soc + 0.02 * c->current + c->u, t = c->ambient + c->heat;
    double all[] = {c->current, v, t, c->soc, c->soc, c->ambient, -c->current, 1000 * v, t + 273.15};
    for (size_t k = 0; k < n; k++) out[k] = all[refs[k]];
    return 0;
}
static int set(Cell *c, const unsigned *refs, size_t n, const double *in) {
    for (size_t k = 0; k < n; k++) {
        if (refs[k] == 0) c->current = in[k];
        if (refs[k] == 4) c->soc = in[k];
        if (refs[k] == 5) c->ambient = in[k];
        if (refs[k] == 6) c->current = -in[k];
    }
    return 0;
}
static int step(Cell *c, double dt) {
    if (fabs(c->current) > 900) return 3;
    c->u += (0.01 * c->current - c->u) * -expm1(-dt / 5);
    c->soc += c->current * dt / 72, c->heat += 0.001 * c->current * c->current * dt;
    return 0;
}
static int save(Cell *c, void **state) { *state = memcpy(malloc(sizeof(Cell)), c, sizeof(Cell)); return 0; }
static int restore(Cell *c, void *state) { memcpy(c, state, sizeof(Cell)); return 0; }
static int drop(void **state) { free(*state), *state = NULL; return 0; }

void *fmi2Instantiate() { return made(); }
void fmi2FreeInstance(Cell *c) { free(c); }
int fmi2GetReal(Cell *c, const unsigned *r, size_t n, double *v) { return get(c, r, n, v); }
int fmi2SetReal(Cell *c, const unsigned *r, size_t n, const double *v) { return set(c, r, n, v); }
int fmi2DoStep(Cell *c, double t, double dt, int flag) { return step(c, dt); }
int fmi2GetFMUstate(Cell *c, void **s) { return save(c, s); }
int fmi2SetFMUstate(Cell *c, void *s) { return restore(c, s); }
int fmi2FreeFMUstate(Cell *c, void **s) { return drop(s); }

void *fmi3InstantiateCoSimulation() { return made(); }
void fmi3FreeInstance(Cell *c) { free(c); }
int fmi3GetFloat64(Cell *c, const unsigned *r, size_t n, double *v, size_t m) { return get(c, r, n, v); }
int fmi3SetFloat64(Cell *c, const unsigned *r, size_t n, const double *v, size_t m) { return set(c, r, n, v); }
int fmi3DoStep(Cell *c, double t, double dt) { return step(c, dt); }
int fmi3GetFMUState(Cell *c, void **s) { return save(c, s); }
int fmi3SetFMUState(Cell *c, void *s) { return restore(c, s); }
int fmi3FreeFMUState(Cell *c, void **s) { return drop(s); }
