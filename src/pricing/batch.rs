//! Many independent jobs on a pool of threads that lives for one call.
//!
//! The calling thread makes each job, takes each result and alone runs the progress callback. Only a few jobs exist
//! at a time, so working memory does not grow with the batch.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::support::{Progress, SharedBudget};
use crate::{Contract, Error, Model, Outcome, Point, Quote, Settings};

/// Jobs in hand for each worker: enough that none idles while the calling thread waits for a core.
const JOBS_PER_THREAD: usize = 32;
/// How long the calling thread waits for a result before it polls: shorter cancels sooner and wakes oftener.
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// A worker's stack. Left unset, the standard library would read it from the environment.
const STACK_BYTES: usize = 2 << 20;

/// One contract to price at one point.
#[derive(Clone, Copy, Debug)]
pub struct Trade<'a> {
    /// Its market.
    pub model: &'a Model,
    /// Its terms.
    pub contract: &'a Contract,
    /// Today's spot and variance.
    pub point: Point,
}

/// Gives each trade what [`price`](crate::price) would, on the threads that the settings allow.
///
/// The time limit covers the whole call. After it or a cancel, finished trades keep their prices.
pub fn price_batch(trades: &[Trade], settings: &Settings) -> Vec<crate::Result<Outcome<Quote>>> {
    let mut results = vec![Err(Error::Cancelled); trades.len()];
    let job = |i: usize| {
        let Trade { model, contract, point } = trades[i];
        move |settings: &Settings| Ok(super::price(model, contract, settings, &[point])?.map(|quotes| quotes[0]))
    };
    run_batch(settings, trades.len(), job, |i, result| results[i] = result);
    results
}

/// Runs `job(i)` for each `i` below `n`, and hands its result to `deliver`, in any order.
///
/// A job gets the settings to price with. Once the batch is cancelled or out of time, the rest are not run, and fail.
pub(crate) fn run_batch<J, T, E>(
    settings: &Settings,
    n: usize,
    job: impl Fn(usize) -> J,
    mut deliver: impl FnMut(usize, Result<T, E>),
) where
    J: FnOnce(&Settings) -> Result<T, E> + Send,
    T: Send,
    E: From<Error> + Send,
{
    let batch = Arc::new(Batch::new(settings, n));
    let threads = match settings.threads {
        0 => thread::available_parallelism().map_or(1, usize::from),
        threads => threads,
    };
    let started = with_pool(threads.min(n), |pool| match pool {
        Some(pool) => run_on_pool(pool, &batch, job, &mut deliver),
        None => {
            let mut i = 0;
            while i < n && batch.may_start(i) {
                let reporter = Arc::clone(&batch);
                deliver(i, batch.run(job(i), move || reporter.report(i)));
                i += 1;
            }
            i
        }
    });
    match batch.budget.time_left() {
        Ok(_) => batch.budget.report_end(),
        Err(error) => (started..n).for_each(|i| deliver(i, Err(error.clone().into()))),
    }
}

/// Returns how many jobs it started, all of which it has delivered.
fn run_on_pool<J, T, E>(
    pool: &ThreadPool,
    batch: &Arc<Batch>,
    job: impl Fn(usize) -> J,
    mut deliver: impl FnMut(usize, Result<T, E>),
) -> usize
where
    J: FnOnce(&Settings) -> Result<T, E> + Send,
    T: Send,
    E: From<Error> + Send,
{
    let (sender, results) = mpsc::channel();
    let window = JOBS_PER_THREAD * pool.current_num_threads();
    let (mut started, mut finished) = (0, 0);
    pool.in_place_scope(|scope| {
        loop {
            let wanted = if batch.may_start(finished) { batch.jobs.min(finished + window) } else { started };
            for i in started..wanted {
                let (job, sender, watcher) = (job(i), sender.clone(), Arc::clone(batch));
                scope.spawn(move |_| {
                    let run = AssertUnwindSafe(|| batch.run(job, move || !watcher.budget.is_cancelled()));
                    // The receiver outlives the scope, so this cannot fail.
                    let _ = sender.send((i, panic::catch_unwind(run)));
                });
            }
            started = wanted;
            if finished == started {
                return started;
            }
            if let Ok((i, result)) = results.recv_timeout(POLL_INTERVAL) {
                deliver(i, result.unwrap_or_else(|payload| panic::resume_unwind(payload)));
                finished += 1;
            }
        }
    })
}

/// Lends `work` a pool, or none if one thread will do or the system refuses more. Every thread is joined on return.
fn with_pool<R>(threads: usize, work: impl FnOnce(Option<&ThreadPool>) -> R) -> R {
    if threads < 2 {
        return work(None);
    }
    let mut workers = Vec::new();
    let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
        let thread = thread::Builder::new().name("hestondg".into()).stack_size(STACK_BYTES);
        workers.push(thread.spawn(crate::support::float_env::inherited(|| worker.run()))?);
        Ok(())
    });
    let pool = builder.build().ok();
    let result = panic::catch_unwind(AssertUnwindSafe(|| work(pool.as_ref())));
    // Dropping the pool only tells its threads to stop. The host may unload us as soon as we return.
    drop(pool);
    workers.into_iter().for_each(|worker| drop(worker.join()));
    result.unwrap_or_else(|payload| panic::resume_unwind(payload))
}

/// What all jobs share: the settings, the clock and whether to go on.
struct Batch {
    settings: Settings,
    jobs: usize,
    budget: SharedBudget,
}

impl Batch {
    fn new(settings: &Settings, jobs: usize) -> Self {
        Self {
            settings: settings.clone(),
            jobs,
            budget: SharedBudget::new(settings.time_limit, settings.progress.clone()),
        }
    }

    /// Tells the host that `finished` jobs are done. Returns false once it has cancelled.
    fn report(&self, finished: usize) -> bool {
        self.budget.report(finished as f64 / self.jobs as f64)
    }

    fn may_start(&self, finished: usize) -> bool {
        self.report(finished) && self.budget.time_left().is_ok()
    }

    /// Runs one job on one thread, in the time that is left, for as long as `go_on` says so.
    fn run<T, E: From<Error>>(
        &self,
        job: impl FnOnce(&Settings) -> Result<T, E>,
        go_on: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Result<T, E> {
        let time_limit = self.budget.time_left()?;
        let progress = self.settings.progress.is_some().then(|| Progress(Arc::new(move |_| go_on())));
        job(&Settings { threads: 1, time_limit, progress, ..self.settings.clone() })
    }
}
