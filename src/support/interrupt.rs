//! What Ctrl-C does. A program has only one handler for it, so all that need one meet here.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

/// The status that a shell gives a program which Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// The temporary files that are being written.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static HANDLER: Once = Once::new();

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, Ctrl-C removes a file before it ends the program.
pub struct Cleanup(PathBuf);

impl Cleanup {
    pub fn of(path: &Path) -> Cleanup {
        unfinished().push(path.into());
        handle_once(|| {});
        Cleanup(path.into())
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

/// Tells a command that writes no file that Ctrl-C has come, so that it can print its result.
pub struct Interruption(Arc<AtomicBool>);

impl Interruption {
    /// The command may be waiting on a pipe whose writer goes on and sends nothing.
    const TIME_TO_FINISH: Duration = Duration::from_secs(2);

    pub fn catch() -> Interruption {
        let flag = Arc::new(AtomicBool::new(false));
        let own = flag.clone();
        handle_once(move || {
            own.store(true, Ordering::Relaxed);
            std::thread::sleep(Self::TIME_TO_FINISH);
        });
        Interruption(flag)
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Makes Ctrl-C call `last_steps` and end the program, unless it has been given a meaning already.
fn handle_once(last_steps: impl Fn() + Send + 'static) {
    HANDLER.call_once(|| {
        // This fails if the signals are ignored, as under `nohup`, and then they must stay so.
        let _ = ctrlc::try_set_handler(move || {
            last_steps();
            let paths = unfinished();
            for path in paths.iter() {
                // It may have been renamed a moment ago.
                let _ = std::fs::remove_file(path);
            }
            std::process::exit(INTERRUPTED);
        });
    });
}

/// Makes Ctrl-C only call `handler`, for a command that then finishes its files by itself. It must be
/// called before any file is created.
#[cfg(feature = "libsigrok")]
pub fn take_over(handler: impl FnMut() + Send + 'static) -> Result<(), ctrlc::Error> {
    HANDLER.call_once(|| {});
    ctrlc::set_handler(handler)
}
