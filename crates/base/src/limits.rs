//! The limits on a request, a queue or a cache that a user or an operator can meet.
//!
//! Constants that only tune a method, such as the size of a block of paths, stand beside their code.

use std::time::Duration;

/// The largest HTTP body.
pub const BODY_BYTES: usize = 16 << 20;
/// How deep the lists and objects of any JSON may nest.
pub const JSON_NESTING: usize = 100;
/// The filled cells of one file. It bounds the memory that reading takes.
pub const FILE_CELLS: usize = 4_000_000;
/// The columns of one file: as many as a spreadsheet has.
pub const FILE_COLUMNS: usize = 16_384;
/// The characters of one cell: as many as a spreadsheet has.
pub const CELL_CHARS: usize = 32_767;
/// What the parts of a workbook may unpack to, together.
pub const WORKBOOK_BYTES: u64 = 128 << 20;
/// The visible sheets of a workbook. Many can name one part, which is read again for each.
pub const WORKBOOK_SHEETS: usize = 64;
/// The largest contract source.
pub const SOURCE_BYTES: usize = 256 << 10;
/// How deep brackets, `let`s and prefix operators may nest.
pub const NESTING: usize = 1_000;
/// The same for a reduction, whose residual may be simplified to less.
pub const REDUCTION_NESTING: usize = 2 * NESTING;
/// Every day lies within this many of day 0.
pub const DAYS: i64 = 36_600;
/// The open days by which one schedule may follow another.
pub const LAG_DAYS: usize = 1_000;
/// The schedules that may each follow the one before.
pub const LAGS_IN_A_ROW: usize = 8;
/// How many parameters one count of days may add up.
pub const NAMES_IN_A_DAY_COUNT: usize = 100;
/// The variables of one `over` or one fold.
pub const LOOP_VARIABLES: usize = 64;
/// The items of all the lists of one `tenv`.
pub const LIST_ITEMS: usize = 1 << 18;
/// The items of one list that a contract works out, or keeps in a `with`. Each path has its own.
pub const LIST_VALUE_ITEMS: usize = 256;
/// The constructs that a check or a reduction may visit, counting each iteration of a loop.
pub const CONSTRUCTS_VISITED: u64 = 5_000_000;
/// A payoff as text: the IL, or the expression of an exported module. One long name can be in it many times.
pub const CODE_BYTES: usize = 16 << 20;
/// The length of an instrument's or a market's name.
pub const NAME_BYTES: usize = 128;
/// How many underlyings and currencies one price may simulate.
pub const UNDERLYINGS: usize = 256;
/// The pillars of one curve.
pub const PILLARS: usize = 1_000;
/// The vols of one surface.
pub const SURFACE_QUOTES: usize = 5_000;
/// Its expiries after `now`.
pub const SURFACE_EXPIRIES: usize = 100;
/// The dividends of one underlying.
pub const DIVIDENDS: usize = 1_000;
/// Heston's `kappa`. The steps of a path grow with it.
pub const HESTON_KAPPA: f64 = 100.0;
/// Heston's `sigma`, with which they grow too.
pub const HESTON_SIGMA: f64 = 10.0;
/// The fixed periods of one swap rate.
pub const INDEX_PERIODS: usize = 240;
/// The swaptions that the short rate is fitted to.
pub const SWAPTIONS: usize = 100;
/// The largest vol of a rate. A larger figure is far more likely a percentage, basis points or a lognormal vol.
pub const RATE_VOL: f64 = 0.1;
/// The short rate's mean reversion.
pub const MEAN_REVERSION: f64 = 10.0;
/// The splits of one underlying.
pub const SPLITS: usize = 50;
/// The largest ratio of a split, either way round.
pub const SPLIT: f64 = 10_000.0;
/// The largest rate, yield or hazard rate. A larger figure is far more likely a percentage.
pub const RATE: f64 = 1.0;
/// The largest vol, for the same reason.
pub const VOL: f64 = 5.0;
/// The largest relative shift of a spot.
pub const SPOT_SHIFT: f64 = 100.0;
/// The largest shift of a vol or a rate.
pub const CURVE_SHIFT: f64 = 1.0;
/// The paths of one price.
pub const PATHS: u64 = 1 << 30;
/// The operations of a payoff on one path. Planning takes as many, on one thread.
pub const STEPS_A_PATH: u64 = 20_000_000;
/// The simulated prices of one path: underlyings times days.
pub const PRICES_A_PATH: usize = 1 << 20;
/// The days between the first and the last that a price reads, summed over its labels.
pub const DAYS_READ: usize = 1 << 23;
/// The correlations of all the steps that span a pillar of a vol curve.
pub const STEP_CORRELATIONS: usize = 1 << 22;
/// The tables that the scenarios of one price's Greeks do not share with the price.
pub const SCENARIO_BYTES: u64 = 256 << 20;
/// The numbers of a market and a `tenv` that one price may have sensitivities to.
pub const INPUTS: usize = 50_000;
/// The sensitivities of a batch or a book whose reply is not a stream, and so is held whole.
pub const SENSITIVITIES_HELD: usize = 1_000_000;
/// The operations of a contract with choices, once its loops are written out for one request.
pub const CHOICE_NODES: usize = 2_000_000;
/// What the training paths of one policy keep. There are fewer paths where they would need more.
pub const TRAINING_BYTES: usize = 512 << 20;
/// The numbers that one reverse pass keeps a total for. A price with more has its inputs bumped.
pub const ADJOINT_TOTALS: usize = 65_535;
/// The default for `--max-work`: paths times steps, and planning.
pub const DEFAULT_WORK: u64 = 500_000_000_000;
/// A request with at most this much work takes less time than handing it to another thread.
pub const INLINE_WORK: u64 = 50_000;
/// The same for reading a request.
pub const INLINE_BODY_BYTES: usize = 4 << 10;
/// The requests of one batch.
pub const BATCH_REQUESTS: usize = 10_000;
/// The trades of one book.
pub const BOOK_TRADES: usize = 100_000;
/// The text that a book may grow to, trade by trade. A valuation holds all of it.
pub const BOOK_BYTES: usize = 4 * BODY_BYTES;
/// The cells of a book that is written as CSV. A book of many instruments has far more blank ones than filled ones.
pub const CELLS_WRITTEN: usize = 16 * FILE_CELLS;
/// The cells for tags and scenarios, in a valuation that is written as CSV.
pub const VALUE_CELLS: usize = 2 * BOOK_TRADES * TAGS;
/// The figures of all a valuation's subtotals and cash flows. Each keeps its replicates.
pub const GROUP_FIGURES: usize = SENSITIVITIES_HELD / 4;
/// The tags of one trade, and those that a valuation groups by.
pub const TAGS: usize = 64;
/// The name or the value of a tag, and the name of a scenario.
pub const TAG_BYTES: usize = 256;
/// The scenarios of one valuation.
pub const SCENARIOS: usize = 1_000;
/// The quantiles of their profits and losses.
pub const QUANTILES: usize = 100;
/// The subtotals of one valuation.
pub const GROUPS: usize = 10_000;
/// The prices that one `solve` may try.
pub const SOLVE_PRICES: usize = 64;
/// The histories that one file may fill.
pub const FILE_HISTORIES: usize = 1_000;
/// What a watched book keeps of its last valuation, so as to price only the trades that a change touches.
pub const WATCHED_BYTES: u64 = 256 << 20;
/// The trades of a batch or a book that are planned together.
pub const WINDOW_TRADES: usize = 2_048;
/// The steps of their paths, summed.
pub const WINDOW_STEPS: u64 = 4_000_000;
/// The work of planning those that take the cores at once.
pub const PLANNED_TOGETHER: u64 = 100_000_000;
/// The payoffs that the CPU sums on one set of draws. Each keeps a sum for every chunk of paths.
pub const RUNS_SHARING_DRAWS: usize = 256;
/// The same for a GPU, where each keeps a sum for every warp.
pub const GPU_RUNS_SHARING_DRAWS: usize = 2_050;
/// The numbers in their tables, which go to a GPU in one upload.
pub const NUMBERS_SHARING_DRAWS: usize = 1 << 24;
/// The results of a batch or a book that wait for a slow reader.
pub const RESULTS_QUEUED: usize = 256;
/// The items of one page of a list.
pub const PAGE_ITEMS: u32 = 1_000;

/// The source text of the compiled instruments that stay in memory.
pub const CACHED_SOURCE_BYTES: u64 = 64 << 20;
/// The stored markets that stay in memory, and again their price histories.
pub const CACHED_MARKET_BYTES: u64 = 256 << 20;
/// The kernels that stay loaded on the GPU.
pub const LOADED_KERNELS: u64 = 512;
/// A payoff with more statements goes to the GPU as bytecode, since NVRTC's time grows faster than its input.
pub const KERNEL_STATEMENTS: usize = 300;
/// So does one whose branches and loops nest deeper.
pub const KERNEL_DEPTH: usize = 32;
/// The compiled kernels that stay in memory.
pub const CACHED_KERNEL_BYTES: u64 = 128 << 20;
/// The prices that run on the GPU at once, each on its own stream.
pub const GPU_STREAMS: usize = 4;
/// The path table of one stream.
pub const GPU_TABLE_BYTES: usize = 1 << 30;
/// The work of one launch, in paths times steps: it keeps a launch far below a display's watchdog.
pub const GPU_LAUNCH_WORK: u64 = 1 << 30;
/// The steps that one thread may run in a row on a GPU with a watchdog, which allows a kernel as little as 2 seconds.
/// That leaves each step 7 microseconds, several times a wait for global memory.
pub const GPU_WATCHED_STEPS: u64 = 1 << 18;
/// The paths of one launch.
pub const GPU_LAUNCH_PATHS: usize = 1 << 22;

/// The open connections. More wait in the operating system's backlog.
pub const CONNECTIONS: usize = 8_192;
/// The bodies of all the requests in progress.
pub const BODIES_BYTES: usize = 128 << 20;
/// What each list or object in a body counts for besides its text. Once read, `{}` takes far more than two bytes.
pub const BYTES_A_BRACKET: usize = 24;
/// A body gets a second beyond the client's timeout for each so many bytes that arrive.
pub const BODY_BYTES_A_SECOND: usize = 16 << 10;
/// The default for `--client-timeout-seconds`.
pub const DEFAULT_CLIENT_TIMEOUT_SECONDS: &str = "30";
/// The default for `--deadline-seconds`.
pub const DEFAULT_DEADLINE_SECONDS: &str = "600";
/// The default for `--max-queue`: the requests that wait in each lane.
pub const DEFAULT_QUEUE: u32 = 128;
/// A request with more work takes the lane for large ones. This much takes a core a fraction of a second.
pub const SMALL_WORK: u64 = 200_000_000;
/// The small requests that run at once, for each core.
pub const SMALL_RUNNING_A_CORE: usize = 2;
/// The large requests that run at once, or for each GPU. It leaves a stream for the small ones.
pub const LARGE_RUNNING: usize = GPU_STREAMS - 1;
/// The writes that are read and checked at once. The store takes them one by one.
pub const WRITES_RUNNING: usize = 4;
/// How long a simulation keeps the cores while another wants them.
pub const TIME_SLICE: Duration = Duration::from_millis(2);
/// How long a GPU that has failed is left before a readiness check tries it again.
pub const GPU_REST: Duration = Duration::from_secs(5);
/// The connections to a SQLite store.
pub const SQLITE_CONNECTIONS: u32 = 4;
/// The connections to a PostgreSQL store.
pub const POSTGRES_CONNECTIONS: u32 = 10;
/// How long a request waits for one of them, and a readiness check for its answer.
pub const STORE_WAIT: Duration = Duration::from_secs(5);
/// A connection to PostgreSQL that has been idle for longer is tested before it is used.
pub const CONNECTION_TRUSTED: Duration = Duration::from_millis(50);
/// How long it has to pass that test, before another is tried.
pub const CONNECTION_TEST: Duration = Duration::from_secs(1);
/// How long a write waits for another process's.
pub const LOCK_WAIT: Duration = Duration::from_secs(30);
