//! The files of a batch take turns with the device, in order.

use std::sync::mpsc::{Receiver, Sender, channel};

use super::interrupt;
use crate::Restorer;
use crate::command::failure::Failure;

/// Until it comes, a file can be read and searched. It must end before the next file's can come.
pub struct Turn {
    before: Receiver<Restorer>,
    after: Option<Sender<Restorer>>,
    restorer: Option<Restorer>,
    /// Readies the restorer for this file.
    welcome: Box<dyn Fn(&mut Restorer) + Send>,
}

impl Turn {
    /// One after another, without end.
    pub fn all(restorer: Restorer) -> impl Iterator<Item = Self> + Send {
        let (start, mut waiting) = channel();
        let _ = start.send(restorer);
        std::iter::repeat_with(move || {
            let (after, next) = channel();
            let before = std::mem::replace(&mut waiting, next);
            Self { before, after: Some(after), restorer: None, welcome: Box::new(|_| {}) }
        })
    }

    pub fn on_arrival(&mut self, welcome: impl Fn(&mut Restorer) + Send + 'static) {
        self.welcome = Box::new(welcome);
    }

    /// Waits for the turn. After Ctrl-C none begins.
    pub fn restorer(&mut self) -> Result<&mut Restorer, Failure> {
        if self.restorer.is_none() {
            self.restorer = self.before.recv().ok();
            self.restorer.iter_mut().for_each(&self.welcome);
            if interrupt::requested() {
                self.end();
            }
        }
        self.restorer.as_mut().ok_or(Failure::Interrupted)
    }

    pub fn end(&mut self) {
        if let Some(after) = self.after.take()
            && let Some(restorer) = self.restorer.take().or_else(|| self.before.recv().ok())
        {
            let _ = after.send(restorer);
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.end();
    }
}
