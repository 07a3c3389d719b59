//! Every limit on size and count. Each is far above real use, and holds in every placement.

/// The size of one message, in bytes: its strings, bytes and arrays, plus [`VALUE_OVERHEAD`] for
/// each value in it.
pub const MESSAGE_BYTES: usize = 512 << 20;

/// What each value counts towards [`MESSAGE_BYTES`] beside its content.
pub const VALUE_OVERHEAD: usize = 32;

/// How deep lists, maps and records nest in a value. One level takes three in protobuf, whose
/// libraries stop at 100.
pub const VALUE_DEPTH: usize = 32;

/// The fields of a record.
pub const RECORD_FIELDS: usize = 4096;

/// The dimensions of an array, as in numpy.
pub const ARRAY_DIMENSIONS: usize = 64;

/// The size of all that travels to or from one host in one phase of a cycle, in bytes.
pub const FRAME_BYTES: usize = 1 << 30;

/// How deep coupled models nest.
pub const MODEL_DEPTH: usize = 1000;

/// How deep hosts may start hosts of their own, which stops a scenario that serves itself.
pub const HOST_DEPTH: usize = 64;

/// The routes from one atomic model's port to another's, once the hierarchy is resolved.
pub const ROUTES: usize = 20_000_000;

/// The models of a scenario, with all copies and all included files.
pub const MODELS: usize = 10_000_000;

/// How deep scenario files include one another.
pub const INCLUDE_DEPTH: usize = 32;

/// How often one scenario, with all that it includes, includes a file.
pub const INCLUDES: usize = 10_000;

/// The size of a scenario file, and of all that it includes together, in bytes.
pub const SCENARIO_BYTES: usize = 32 << 20;

/// The instances that one host keeps, over all of its runs.
pub const INSTANCES_PER_HOST: usize = 2_000_000;

/// The runs that one host serves at once. An instance made by a unary call counts as a run.
pub const RUNS_PER_HOST: usize = 1024;

/// The cycles at one instant after which a run is taken to be stuck, unless it is told otherwise.
pub const CYCLES_PER_INSTANT: u64 = 100_000;
