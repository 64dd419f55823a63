//! Long work without the GIL, while Ctrl-C and warnings still get through.

use std::ffi::CString;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hrad::{ErrorKind, Options};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(hrad._errors, Error);
import_exception!(hrad._errors, InputError);
import_exception!(hrad._errors, ConvergenceError);
import_exception!(hrad._errors, HradWarning);

/// The time between looks for a signal.
const TICK: Duration = Duration::from_millis(50);
/// The time for which work that was interrupted is waited for.
const GRACE: Duration = Duration::from_millis(300);

pub fn exception(error: hrad::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        ErrorKind::NotConverged => ConvergenceError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}

/// What joins a model, and all that comes from it, to the interpreter.
#[derive(Clone)]
pub struct Link {
    interrupt: Arc<AtomicBool>,
    warnings: Arc<Mutex<Vec<String>>>,
    process: u32,
}

impl Link {
    pub fn new(options: &mut Options) -> Self {
        let link =
            Self { interrupt: Arc::clone(&options.interrupt), warnings: Arc::default(), process: std::process::id() };
        let warnings = Arc::clone(&link.warnings);
        options.on_warning(move |text| warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned()));
        link
    }

    /// Does `work` on another thread, since only the interpreter's own can see a signal.
    ///
    /// After Ctrl-C the work stops where it next asks. If that takes long, as in meshing, it is left to end by itself, and
    /// the model's next call waits for it.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        if std::process::id() != self.process {
            return Err(Error::new_err("a model's threads do not survive a fork: open it in the process that uses it"));
        }
        while self.interrupt.load(Ordering::Relaxed) {
            py.detach(|| std::thread::sleep(TICK));
            py.check_signals()?;
        }
        let (alive, mut gone) = channel::<()>();
        let worker = std::thread::spawn(move || {
            let _alive = alive;
            work()
        });
        // A receiver may be sent, but not shared.
        let mut has_ended = |time: Duration| {
            let gone = &mut gone;
            py.detach(move || gone.recv_timeout(time) != Err(RecvTimeoutError::Timeout))
        };
        let error = loop {
            let done = has_ended(TICK);
            match py.check_signals().and_then(|()| self.warn(py)) {
                Ok(()) if done => return worker.join().unwrap_or_else(|panic| resume_unwind(panic)),
                Ok(()) => {}
                Err(error) => break error,
            }
        };
        let interrupt = Arc::clone(&self.interrupt);
        interrupt.store(true, Ordering::Relaxed);
        std::thread::spawn(move || {
            drop(worker.join());
            interrupt.store(false, Ordering::Relaxed);
        });
        has_ended(GRACE);
        Err(error)
    }

    fn warn(&self, py: Python) -> PyResult<()> {
        let texts = std::mem::take(&mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        // At the line that called the package.
        texts.into_iter().try_for_each(|text| PyErr::warn(py, &py.get_type::<HradWarning>(), &CString::new(text)?, 2))
    }
}
