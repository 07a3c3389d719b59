// A ball that bounces, and is kicked once at time 1.25: a unit of FMI 2 and 3 for model exchange,
// and of FMI 3 for co-simulation in event mode. It refuses calls that the standards forbid.
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

enum { TIME, H, V, DER_H, DER_V, G, WIND, HITS, FAIL, SIZE, COPIES, REALS };
enum { OK, ERROR = 3 };
typedef enum { MADE, CONFIGURING, INITIALIZING, EVENT, RUNNING } Mode;
static const double KICK = 1.25;

typedef struct {
    Mode mode;
    double r[REALS];
    bool kicked;
} Unit;

static Unit* make(void) {
    Unit* u = calloc(1, sizeof *u);
    u->r[H] = 1, u->r[G] = 10, u->r[FAIL] = INFINITY, u->r[SIZE] = 2;
    return u;
}

static int move(Unit* u, Mode from, Mode to) { return u->mode == from ? (u->mode = to, OK) : ERROR; }

static int get(Unit* u, unsigned reference, double* to) {
    for (int i = 0; i < (reference == COPIES ? u->r[SIZE] : 1); i++)
        to[i] = u->r[reference == COPIES ? H : reference];
    return OK;
}

static int set(Unit* u, unsigned reference, double value) {
    if (u->mode == RUNNING && reference != WIND) return ERROR;
    return u->r[reference] = value, OK;
}

static int rates(Unit* u, double* to) {
    to[0] = u->r[V], to[1] = u->r[WIND] - u->r[G];
    return u->r[TIME] < u->r[FAIL] ? OK : ERROR;
}

static int update(Unit* u, double* next) {
    double* r = u->r;
    if (r[H] <= 1e-12 && r[V] < 0) r[H] = 1e-12, r[V] *= -0.9, r[HITS]++;
    if (!u->kicked && r[TIME] >= KICK) r[V] += 1, u->kicked = true;
    return *next = KICK, u->mode == EVENT ? OK : ERROR;
}

#define BOTH(version, reals, derivatives)                                                        \
    void fmi##version##FreeInstance(Unit* u) { free(u); }                                        \
    int fmi##version##EnterInitializationMode(Unit* u) { return move(u, MADE, INITIALIZING); }   \
    int fmi##version##ExitInitializationMode(Unit* u) { return move(u, INITIALIZING, EVENT); }   \
    int fmi##version##EnterEventMode(Unit* u) { return move(u, RUNNING, EVENT); }                \
    int fmi##version##EnterContinuousTimeMode(Unit* u) { return move(u, EVENT, RUNNING); }       \
    int fmi##version##SetTime(Unit* u, double t) { return u->r[TIME] = t, OK; }                  \
    int fmi##version##Get##derivatives(Unit* u, double* to) { return rates(u, to); }             \
    int fmi##version##GetEventIndicators(Unit* u, double* to) { return *to = u->r[H], OK; }      \
    int fmi##version##Get##reals(Unit* u, unsigned* refs, size_t n, double* to) {                \
        for (size_t i = 0; i < n; i++) get(u, refs[i], to + i);                                  \
        return OK;                                                                               \
    }                                                                                            \
    int fmi##version##Set##reals(Unit* u, unsigned* refs, size_t n, double* from) {              \
        return n == 1 ? set(u, *refs, *from) : ERROR;                                            \
    }                                                                                            \
    int fmi##version##GetContinuousStates(Unit* u, double* x) {                                  \
        return x[0] = u->r[H], x[1] = u->r[V], OK;                                               \
    }                                                                                            \
    int fmi##version##SetContinuousStates(Unit* u, double* x) {                                  \
        return u->r[H] = x[0], u->r[V] = x[1], u->mode == RUNNING ? OK : ERROR;                  \
    }                                                                                            \
    int fmi##version##GetNominalsOfContinuousStates(Unit* u, double* x) {                        \
        return x[0] = x[1] = 1, u ? OK : ERROR;                                                  \
    }
BOTH(2, Real, Derivatives)
BOTH(3, Float64, ContinuousStateDerivatives)

Unit* fmi2Instantiate(void) { return make(); }
int fmi2NewDiscreteStates(Unit* u, int* info) {
    const int status = update(u, (double*)(info + 6));
    return info[0] = info[1] = 0, info[4] = !u->kicked, status;
}

Unit* fmi3InstantiateModelExchange(void) { return make(); }
Unit* fmi3InstantiateCoSimulation(void) { return make(); }
int fmi3EnterConfigurationMode(Unit* u) { return move(u, MADE, CONFIGURING); }
int fmi3ExitConfigurationMode(Unit* u) { return move(u, CONFIGURING, MADE); }
int fmi3EnterStepMode(Unit* u) { return move(u, EVENT, RUNNING); }
int fmi3GetNumberOfContinuousStates(Unit* u, size_t* n) { return *n = 2, u ? OK : ERROR; }
int fmi3GetNumberOfEventIndicators(Unit* u, size_t* n) { return *n = 1, u ? OK : ERROR; }
int fmi3SetUInt64(Unit* u, unsigned* refs, size_t n, size_t* from) {
    return n == 1 && u->mode == CONFIGURING ? set(u, *refs, (double)*from) : ERROR;
}
int fmi3UpdateDiscreteStates(Unit* u, bool* again, bool* end, bool* nominals, bool* values,
                             bool* planned, double* next) {
    const int status = update(u, next);
    return *again = *end = *nominals = false, *values = true, *planned = !u->kicked, status;
}
// The exact flight, up to the next event.
int fmi3DoStep(Unit* u, double t, double h, bool final, bool* event, bool* end, bool* early,
               double* reached) {
    double *r = u->r, a = r[G] - r[WIND];
    if (u->mode != RUNNING || fabs(t - r[TIME]) > 1e-9) return (void) final, ERROR;
    const double ground = (r[V] + sqrt(r[V] * r[V] + 2 * a * r[H])) / a;
    const double d = fmin(h, fmin(ground, u->kicked ? INFINITY : KICK - t));
    r[H] += (r[V] - a * d / 2) * d, r[V] -= a * d, r[TIME] = d == KICK - t ? KICK : t + d;
    *event = d == ground || r[TIME] == KICK, *early = d < h, *end = false, *reached = r[TIME];
    return OK;
}
