// A first-order lag as a unit of FMI 2 and 3, which refuses calls that the standards forbid.
//
//   x' = u + v - leak * x + time / 100      y = pid.k * u + x
//
// `late` is 2 x, but is worked out only as initialization ends and in a step.
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { U, V, X, Y, LATE, TIME, GAIN, LEAK, STEADY, HALT, NEEDY, DT, NOISE, REALS };
enum { OK, DISCARD = 2, ERROR };
typedef enum { MADE, INITIALIZING, STEPPING, ENDED } Mode;

// Each of the other types has one input, which is also its output.
typedef struct {
    Mode mode;
    double reals[REALS], stop;
    int64_t gear;
    uint64_t count;
    bool open;
} Unit;

static Unit* make(void) {
    Unit* unit = calloc(1, sizeof *unit);
    unit->reals[GAIN] = 1, unit->reals[HALT] = INFINITY, unit->reals[DT] = 7, unit->gear = 1;
    return unit;
}

static int move(Unit* unit, Mode from, Mode to) {
    if (unit->mode != from) return ERROR;
    unit->mode = to;
    return OK;
}

static void set_up(Unit* unit, double start, bool stops, double stop) {
    unit->reals[TIME] = start, unit->stop = stops ? stop : INFINITY;
}

static int exit_initialization(Unit* unit) {
    double* r = unit->reals;
    if (r[NEEDY] && r[U] == 0) return ERROR;
    if (r[STEADY]) r[X] = r[U];
    r[LATE] = 2 * r[X];
    return move(unit, INITIALIZING, STEPPING);
}

static int step(Unit* unit, double t, double h) {
    double* r = unit->reals;
    if (unit->mode != STEPPING || fabs(t - r[TIME]) > 1e-9 || t + h > unit->stop) return ERROR;
    if (t + h >= r[HALT]) h = r[HALT] - t, unit->mode = ENDED;
    r[X] += h * (r[U] + r[V] - r[LEAK] * r[X] + t / 100);
    if (r[NOISE]) r[X] = rand();
    r[TIME] = unit->mode == ENDED ? r[HALT] : t + h, r[LATE] = 2 * r[X];
    return OK;
}

static int get(Unit* unit, const unsigned* references, size_t n, double* values) {
    unit->reals[Y] = unit->reals[GAIN] * unit->reals[U] + unit->reals[X];
    for (size_t i = 0; i < n; i++) values[i] = unit->reals[references[i] % 100];
    return unit->mode == MADE ? ERROR : OK;
}

static int set(Unit* unit, const unsigned* references, size_t n, const double* values) {
    for (size_t i = 0; i < n; i++) {
        if (unit->mode > INITIALIZING && references[i] > V) return ERROR;
        unit->reals[references[i]] = values[i];
    }
    return OK;
}

#define ACCESS(version, name, type, field)                                             \
    int fmi##version##Get##name(Unit* unit, void* references, size_t n, type* value) { \
        return (void)references, *value = unit->field, n == 1 ? OK : ERROR;            \
    }                                                                                  \
    int fmi##version##Set##name(Unit* unit, void* references, size_t n, type* value) { \
        return (void)references, unit->field = *value, n == 1 ? OK : ERROR;            \
    }

// A state is a copy of the unit, and so are its bytes.
static int copy(void** state, const void* from) {
    return *state = make(), *(Unit*)*state = *(const Unit*)from, OK;
}

static int take(void* to, const void* from) { return *(Unit*)to = *(const Unit*)from, OK; }
static int measure(size_t* size) { return *size = sizeof(Unit), OK; }

Unit* fmi2Instantiate(void) { return make(); }
void fmi2FreeInstance(Unit* unit) { free(unit); }
int fmi2SetupExperiment(Unit* unit, int exact, double tolerance, double start, int stops,
                        double stop) {
    return (void)exact, (void)tolerance, set_up(unit, start, stops, stop), OK;
}
int fmi2EnterInitializationMode(Unit* unit) { return move(unit, MADE, INITIALIZING); }
int fmi2ExitInitializationMode(Unit* unit) { return exit_initialization(unit); }
int fmi2GetReal(Unit* unit, unsigned* refs, size_t n, double* to) { return get(unit, refs, n, to); }
int fmi2SetReal(Unit* unit, unsigned* refs, size_t n, double* to) { return set(unit, refs, n, to); }
int fmi2DoStep(Unit* unit, double t, double h) {
    const int status = step(unit, t, h);
    return status == OK && unit->mode == ENDED ? DISCARD : status;
}
int fmi2GetBooleanStatus(Unit* unit, int kind, int* ended) {
    return (void)kind, *ended = unit->mode == ENDED, OK;
}
int fmi2GetRealStatus(Unit* unit, int kind, double* time) {
    return (void)kind, *time = unit->reals[TIME], OK;
}
int fmi2GetFMUstate(Unit* unit, void** state) { return copy(state, unit); }
int fmi2SetFMUstate(Unit* unit, void* state) { return take(unit, state); }
int fmi2SerializedFMUstateSize(Unit* unit, void* state, size_t* size) {
    return unit && state ? measure(size) : ERROR;
}
int fmi2SerializeFMUstate(Unit* unit, void* state, void* to) {
    return unit ? take(to, state) : ERROR;
}
int fmi2DeSerializeFMUstate(Unit* unit, void* from, size_t size, void** state) {
    return size == sizeof *unit ? copy(state, from) : ERROR;
}
ACCESS(2, Integer, int, gear)
ACCESS(2, Boolean, int, open)

Unit* fmi3InstantiateCoSimulation(void) { return make(); }
void fmi3FreeInstance(Unit* unit) { free(unit); }
int fmi3EnterInitializationMode(Unit* unit, bool exact, double tolerance, double start, bool stops,
                                double stop) {
    return (void)exact, (void)tolerance, set_up(unit, start, stops, stop),
           move(unit, MADE, INITIALIZING);
}
int fmi3ExitInitializationMode(Unit* unit) { return exit_initialization(unit); }
int fmi3GetFloat64(Unit* unit, unsigned* refs, size_t n, double* to) {
    return get(unit, refs, n, to);
}
int fmi3SetFloat64(Unit* unit, unsigned* refs, size_t n, double* to) {
    return set(unit, refs, n, to);
}
int fmi3DoStep(Unit* unit, double t, double h, bool final, bool* event, bool* ended, bool* early,
               double* reached) {
    const int status = step(unit, t, h);
    (void) final, *event = *early = false;
    *ended = unit->mode == ENDED, *reached = unit->reals[TIME];
    return status;
}
int fmi3GetFMUState(Unit* unit, void** state) { return copy(state, unit); }
int fmi3SetFMUState(Unit* unit, void* state) { return take(unit, state); }
int fmi3SerializedFMUStateSize(Unit* unit, void* state, size_t* size) {
    return unit && state ? measure(size) : ERROR;
}
int fmi3SerializeFMUState(Unit* unit, void* state, void* to) {
    return unit ? take(to, state) : ERROR;
}
int fmi3DeserializeFMUState(Unit* unit, void* from, size_t size, void** state) {
    return size == sizeof *unit ? copy(state, from) : ERROR;
}
ACCESS(3, Int64, int64_t, gear)
ACCESS(3, UInt64, uint64_t, count)
ACCESS(3, Boolean, bool, open)
