//! What the saved forms of results share.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{Error, Result};

/// The first field of a saved form. Reading any other version is an error.
pub(crate) struct Version<const N: u32>;

impl<const N: u32> Serialize for Version<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(N)
    }
}

impl<'de, const N: u32> Deserialize<'de> for Version<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            found if found == N => Ok(Self),
            found => Err(serde::de::Error::custom(format_args!(
                "the saved result has format version {found}, and this release reads version {N}; open \
                 it with the release that wrote it"
            ))),
        }
    }
}

/// An error if a saved form has parts that do not fit each other.
#[inline]
pub(crate) fn damaged(is_damaged: bool, sign: &str) -> Result<()> {
    if is_damaged {
        Err(Error::value("saved result", format!("is damaged: {sign}")))
    } else {
        Ok(())
    }
}

/// Reads a count, and refuses one that no run could reach, so that adding to it cannot overflow.
pub(crate) fn count<'de, D: Deserializer<'de>, T: TryFrom<u64>>(from: D) -> Result<T, D::Error> {
    let found = Some(u64::deserialize(from)?).filter(|&count| count < 1 << 60);
    let problem = "the saved result is damaged: a count is too large";
    found.and_then(|count| count.try_into().ok()).ok_or_else(|| serde::de::Error::custom(problem))
}

/// Gives a public result the serde shape of its saved form.
macro_rules! serde_as {
    ($result:ty, $saved:ty) => {
        impl serde::Serialize for $result {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(&<$saved>::from(self), serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $result {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let saved: $saved = serde::Deserialize::deserialize(deserializer)?;
                TryFrom::try_from(saved).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as;
