//! Plans as bytes, for another process that runs the same version.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// They start with a line of the stamp and the version, and end with a checksum.
pub fn to_bytes(stamp: &str, plan: &impl Serialize) -> Vec<u8> {
    let mut bytes = postcard::to_extend(plan, format!("{stamp}{VERSION}\n").into_bytes())
        .expect("a plan's sequences have known lengths");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn from_bytes<T: DeserializeOwned>(stamp: &str, bytes: &[u8]) -> Result<T, Error> {
    let whole = bytes.split_last_chunk().filter(|(body, sum)| crc32fast::hash(body).to_le_bytes() == **sum);
    let stamped = whole.and_then(|(body, _)| {
        let rest = body.strip_prefix(stamp.as_bytes())?;
        let (version, rest) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')?);
        Some((String::from_utf8_lossy(version), &rest[1..]))
    });
    match stamped {
        Some((version, _)) if version != VERSION => Err(Error::Setting(format!(
            "the plan is from nfb-gpu {version}, and this is {VERSION}; install one version everywhere"
        ))),
        _ => stamped
            .and_then(|(_, rest)| postcard::from_bytes(rest).ok())
            .ok_or_else(|| Error::Setting("the plan is damaged; make it again".to_owned())),
    }
}
