//! How the command ends when it does not succeed.

use crate::{Error, FileError, ImageError, splitting};

use crate::command::console;

#[derive(Debug)]
pub enum Failure {
    /// The work could not be done.
    Failed(String),
    /// The flags make no sense.
    Usage(String),
    /// Ctrl-C. What was saved has been said.
    Interrupted,
}

pub const INTERRUPTED_CODE: u8 = 130;

impl Failure {
    pub fn message(&self) -> &str {
        match self {
            Self::Failed(message) | Self::Usage(message) => message,
            Self::Interrupted => "interrupted",
        }
    }

    pub fn report(self) -> u8 {
        let code = match self {
            Self::Failed(_) => 1,
            Self::Usage(_) => 2,
            Self::Interrupted => return INTERRUPTED_CODE,
        };
        console::error(self.message());
        code
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Setting(message) => Self::Usage(message),
            Error::Inadmissible(error) => error.into(),
            Error::NoAdapter(_) | Error::Device(_) => Self::Failed(format!("{error} (--device cpu)")),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<splitting::Error> for Failure {
    fn from(error: splitting::Error) -> Self {
        let advice = match error {
            splitting::Error::Inadmissible { name: "alpha", .. } => {
                "; lower --schedule, or make room with a smaller --step-scale or --relax"
            }
            splitting::Error::Inadmissible { name: "lambda", .. } => {
                "; change --relax, or make room with a smaller --step-scale"
            }
            splitting::Error::Inadmissible { name: "t", .. } => "; change --step-scale",
            _ => "",
        };
        Self::Usage(format!("{error}{advice}"))
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<ImageError> for Failure {
    fn from(error: ImageError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<crate::engine::interface::Fault> for Failure {
    fn from(fault: crate::engine::interface::Fault) -> Self {
        Error::from(fault).into()
    }
}
