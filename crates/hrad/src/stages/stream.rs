//! Panels assembled on every thread and written in order, with a bounded amount of them waiting in memory.
//!
//! There is no writing thread: whoever completes the panel that is next in line writes it, and any behind it, while
//! the others go on assembling.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::ScopedJoinHandle;
use std::time::Duration;

use hrad_store::{Archive, Chunk, Writer};

use crate::error::Result;
use crate::session::Stage;

/// No thread starts another panel while this many bytes, and a panel for each thread, are waiting to be written.
const BACKLOG: usize = 128 << 20;
const TICK: Duration = Duration::from_millis(100);

/// Archives with the same panels, one for each band, which are assembled together.
pub(crate) struct Batch {
    pub panels: Range<usize>,
    /// The estimated cost of each of them.
    pub costs: Vec<f64>,
    /// Each may hold some panels already.
    pub writers: Vec<Writer>,
}

/// Batches of the writers that are next to each other and have the same key, each with that key and its writers' labels.
/// `panels` gives a key's panels, and their costs.
pub(crate) fn batches<K: PartialEq, L>(
    writers: impl IntoIterator<Item = (K, L, Writer)>,
    panels: impl Fn(&K) -> (Range<usize>, Vec<f64>),
) -> (Vec<Batch>, Vec<(K, Vec<L>)>) {
    let (mut batches, mut contents): (Vec<Batch>, Vec<(K, Vec<L>)>) = Default::default();
    for (key, label, writer) in writers {
        if contents.last().is_none_or(|last| last.0 != key) {
            let (panels, costs) = panels(&key);
            batches.push(Batch { panels, costs, writers: Vec::new() });
            contents.push((key, Vec::new()));
        }
        let last = batches.len() - 1;
        batches[last].writers.push(writer);
        contents[last].1.push(label);
    }
    (batches, contents)
}

/// One panel of a batch, for the writers that lack it.
pub(crate) struct Task {
    pub batch: usize,
    pub panel: usize,
    pub writers: Vec<usize>,
    cost: f64,
}

#[derive(Default)]
struct Queue {
    started: usize,
    written: usize,
    waiting: BTreeMap<usize, Vec<Chunk>>,
    waiting_bytes: usize,
    cost_done: f64,
    threads: usize,
    stop: bool,
}

struct Sink {
    /// Whose archives they are.
    stage: Stage,
    batches: Vec<Batch>,
    archives: Vec<Vec<Archive>>,
}

struct Stream {
    tasks: Vec<Task>,
    queue: Mutex<Queue>,
    changed: Condvar,
    sink: Mutex<Sink>,
}

/// Fills the writers of each batch and returns their archives.
///
/// `assemble` gives one chunk for each of a task's writers. `tick` is called on this thread with the share that is
/// done; if it fails, the work stops and is left for the next run to continue.
pub(crate) fn stream(
    stage: Stage,
    batches: Vec<Batch>,
    assemble: impl Fn(&Task) -> Vec<Chunk> + Sync,
    mut tick: impl FnMut(f64) -> Result<()>,
) -> Result<Vec<Vec<Archive>>> {
    let threads = rayon::current_num_threads();
    let stream = Stream {
        tasks: batches.iter().enumerate().flat_map(|(index, batch)| tasks(index, batch)).collect(),
        queue: Mutex::new(Queue { threads, ..Queue::default() }),
        changed: Condvar::new(),
        sink: Mutex::new(Sink { stage, archives: batches.iter().map(|_| Vec::new()).collect(), batches }),
    };
    let total: f64 = stream.tasks.iter().map(|task| task.cost).sum();

    // Plain threads, because one that waits inside rayon might sit on top of the very task that it waits for.
    let (ticked, worked) = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| stream.work(&assemble))).collect();
        let ticked = stream.watch(|cost| tick(cost / total.max(f64::MIN_POSITIVE)));
        let join = |worker: ScopedJoinHandle<_>| worker.join().unwrap_or_else(|panic| resume_unwind(panic));
        (ticked, workers.into_iter().try_for_each(join))
    });
    worked?;
    let mut sink = stream.sink.into_inner().unwrap_or_else(PoisonError::into_inner);
    if let Err(error) = ticked {
        sink.batches.into_iter().flat_map(|batch| batch.writers).for_each(Writer::suspend);
        return Err(error);
    }
    // Those that had no panel left to assemble.
    (0..sink.batches.len()).try_for_each(|batch| sink.finish(batch))?;
    Ok(sink.archives)
}

fn tasks(index: usize, batch: &Batch) -> impl Iterator<Item = Task> {
    batch.panels.clone().zip(&batch.costs).enumerate().filter_map(move |(position, (panel, &cost))| {
        let writers: Vec<usize> = (0..batch.writers.len()).filter(|&w| batch.writers[w].chunks() <= position).collect();
        (!writers.is_empty()).then_some(Task { batch: index, panel, writers, cost })
    })
}

impl Stream {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, assemble: impl Fn(&Task) -> Vec<Chunk>) -> Result<()> {
        let _leaving = Leaving(self);
        while let Some(index) = self.next_task() {
            let chunks = assemble(&self.tasks[index]);
            let mut queue = self.queue();
            queue.cost_done += self.tasks[index].cost;
            queue.waiting_bytes += size(&chunks);
            queue.waiting.insert(index, chunks);
            // `written` moves on only after the write, so one thread at a time finds the next in line.
            while let Some((index, chunks)) = queue.take_next_in_line() {
                drop(queue);
                self.sink.lock().unwrap_or_else(PoisonError::into_inner).write(&self.tasks[index], &chunks)?;
                let freed = size(&chunks);
                drop(chunks);
                queue = self.queue();
                queue.written += 1;
                queue.waiting_bytes -= freed;
                self.changed.notify_all();
            }
        }
        Ok(())
    }

    fn next_task(&self) -> Option<usize> {
        let full = |queue: &mut Queue| queue.waiting_bytes > BACKLOG && queue.waiting.len() >= queue.threads;
        let queue = self.changed.wait_while(self.queue(), |queue| full(queue) && !queue.stop);
        let mut queue = queue.unwrap_or_else(PoisonError::into_inner);
        (!queue.stop && queue.started < self.tasks.len()).then(|| {
            queue.started += 1;
            queue.started - 1
        })
    }

    /// Reports the cost done until the last thread has left.
    fn watch(&self, mut tick: impl FnMut(f64) -> Result<()>) -> Result<()> {
        loop {
            let waited = self.changed.wait_timeout_while(self.queue(), TICK, |queue| queue.threads > 0);
            let (queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if queue.threads == 0 {
                return Ok(());
            }
            let cost = queue.cost_done;
            drop(queue);
            tick(cost).inspect_err(|_| {
                self.queue().stop = true;
                self.changed.notify_all();
            })?;
        }
    }
}

/// A thread leaves when there is no task left, on an error or in a panic: in each case the others start no more.
struct Leaving<'a>(&'a Stream);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        let mut queue = self.0.queue();
        queue.threads -= 1;
        queue.stop = true;
        self.0.changed.notify_all();
    }
}

impl Queue {
    fn take_next_in_line(&mut self) -> Option<(usize, Vec<Chunk>)> {
        self.waiting.remove_entry(&self.written)
    }
}

impl Sink {
    fn write(&mut self, task: &Task, chunks: &[Chunk]) -> Result<()> {
        let batch = &mut self.batches[task.batch];
        for (&writer, chunk) in task.writers.iter().zip(chunks) {
            batch.writers[writer].push(chunk)?;
        }
        if task.panel + 1 == batch.panels.end { self.finish(task.batch) } else { Ok(()) }
    }

    fn finish(&mut self, batch: usize) -> Result<()> {
        for writer in std::mem::take(&mut self.batches[batch].writers) {
            self.archives[batch].push(writer.finish(&self.stage.program())?);
        }
        Ok(())
    }
}

fn size(chunks: &[Chunk]) -> usize {
    chunks.iter().map(Chunk::size).sum()
}

#[cfg(test)]
mod tests {
    use hrad_store::Recipe;

    use super::*;

    #[test]
    fn panels_land_in_order_after_those_already_written() {
        let writer = |written: u64| {
            let mut writer = Writer::temporary(&Recipe::new("test", 1)).unwrap();
            (10..10 + written).for_each(|panel| writer.push(&Chunk::encode(&panel)).unwrap());
            writer
        };
        let batch = |writers| Batch { panels: 10..40, costs: vec![1.0; 30], writers };
        let batches = vec![batch(vec![writer(0), writer(7)]), batch(vec![writer(30)]), batch(vec![writer(29)])];
        let assemble = |task: &Task| {
            // Uneven work, so that panels are completed out of order.
            std::thread::sleep(Duration::from_millis(if task.panel.is_multiple_of(8) { 5 } else { 0 }));
            task.writers.iter().map(|_| Chunk::encode(&(task.panel as u64))).collect()
        };
        let archives = stream(Stage::Assemble, batches, assemble, |_| Ok(())).unwrap();
        assert_eq!(archives.iter().map(Vec::len).collect::<Vec<_>>(), [2, 1, 1]);
        for archive in archives.iter().flatten() {
            let panels: Vec<u64> = (0..archive.chunks()).map(|chunk| archive.load(chunk).unwrap()).collect();
            assert_eq!(panels, (10..40).collect::<Vec<u64>>());
        }
    }
}
