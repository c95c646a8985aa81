//! Where each file of a data folder lies.

use std::path::{Path, PathBuf};

use crate::FORMAT;
use crate::disk::Disk;
use crate::error::Error;
use crate::segment::Segment;

const FORMAT_PREFIX: &str = "sketchd data format ";

/// A data folder.
#[derive(Clone)]
pub struct Root {
    pub disk: Disk,
    pub path: PathBuf,
}

impl Root {
    pub fn new(disk: Disk, path: &Path) -> Self {
        Self { disk, path: path.to_owned() }
    }

    pub fn lock(&self) -> PathBuf {
        self.path.join("lock")
    }

    pub fn names(&self) -> PathBuf {
        self.path.join("names")
    }

    pub fn name(&self, name: &str) -> PathBuf {
        self.names().join(name_to_file(name))
    }

    pub fn markers(&self) -> PathBuf {
        self.path.join("pending")
    }

    /// While this file exists, the dataset is garbage unless it has a name.
    pub fn marker(&self, id: u64) -> PathBuf {
        self.markers().join(format!("{id:016x}"))
    }

    pub fn datasets(&self) -> PathBuf {
        self.path.join("datasets")
    }

    /// Where a repair keeps the files that it replaces.
    pub fn set_aside(&self) -> PathBuf {
        self.path.join("set-aside")
    }

    pub fn format(&self) -> PathBuf {
        self.path.join("format")
    }

    pub fn dataset(&self, id: u64) -> Folder {
        Folder { disk: self.disk.clone(), path: self.datasets().join(format!("{id:016x}")), id }
    }

    /// Durable on return.
    pub fn create_folders(&self) -> Result<(), Error> {
        for folder in [self.names(), self.markers(), self.datasets()] {
            self.disk.create_dir(&folder)?;
        }
        self.disk.sync_dir(&self.path)
    }

    /// A folder that this build must not touch is an error.
    pub fn read_format(&self) -> Result<Format, Error> {
        let file = self.format();
        let Some(bytes) = self.disk.read_if_present(&file)? else {
            if self.disk.list(&self.names())?.is_empty() && self.disk.list(&self.datasets())?.is_empty() {
                return Ok(Format::Unwritten);
            }
            return Err(Error::damaged(&file, "it is missing, as in a backup that did not finish"));
        };
        let found = String::from_utf8_lossy(&bytes).strip_prefix(FORMAT_PREFIX).and_then(|n| n.trim().parse().ok());
        let unreadable = || Error::damaged(&file, format!("it should read like `{FORMAT_PREFIX}{FORMAT}`"));
        let found = found.ok_or_else(unreadable)?;
        Error::unless_supported(&file, found).map(|()| if found < FORMAT { Format::Older } else { Format::Present })
    }

    pub fn require_format(&self) -> Result<(), Error> {
        match self.read_format()? {
            Format::Older | Format::Present => Ok(()),
            Format::Unwritten => Err(Error::NoDataFolder { dir: self.path.clone() }),
        }
    }

    pub fn write_format(&self) -> Result<(), Error> {
        self.disk.replace(&self.format(), format!("{FORMAT_PREFIX}{FORMAT}\n").as_bytes())
    }
}

/// What a folder's `format` file says.
#[derive(PartialEq, Eq)]
pub enum Format {
    /// There is no such file and no dataset: this is not a data folder yet.
    Unwritten,
    Older,
    Present,
}

/// One dataset's folder.
#[derive(Clone)]
pub struct Folder {
    pub disk: Disk,
    pub path: PathBuf,
    pub id: u64,
}

impl Folder {
    pub fn manifest(&self) -> PathBuf {
        self.path.join("manifest")
    }

    pub fn journals(&self) -> PathBuf {
        self.path.join("log")
    }

    pub fn journal(&self, number: u64) -> PathBuf {
        self.journals().join(format!("{number:020}.log"))
    }

    pub fn journal_numbers(&self) -> Result<Vec<u64>, Error> {
        let files = self.disk.list(&self.journals())?;
        Ok(files.iter().filter_map(|file| file.strip_suffix(".log")?.parse().ok()).collect())
    }

    pub fn keys(&self, number: u64) -> PathBuf {
        self.journal(number).with_extension("keys")
    }

    pub fn segments(&self) -> PathBuf {
        self.path.join("rows")
    }

    pub fn segment(&self, segment: &Segment) -> PathBuf {
        self.segments().join(match *segment {
            Segment { first_row, rewrite: 0, .. } => format!("{first_row:020}.parquet"),
            Segment { first_row, rewrite, .. } => format!("{first_row:020}-{rewrite}.parquet"),
        })
    }

    pub fn sums(&self, segment: &Segment) -> PathBuf {
        self.segment(segment).with_extension("sums")
    }

    pub fn tending_marker(&self) -> PathBuf {
        self.path.join("tend")
    }

    pub fn is_tended(&self) -> Result<bool, Error> {
        Ok(self.disk.read_if_present(&self.tending_marker())?.is_some())
    }

    /// Durable on return.
    pub fn mark_as_tended(&self) -> Result<(), Error> {
        self.disk.write(&self.tending_marker(), &[])?;
        self.disk.sync_dir(&self.path)
    }

    /// It names the file in which damage was met.
    pub fn damage_marker(&self) -> PathBuf {
        self.path.join("damaged")
    }

    /// The name of that file, if there is a marker.
    pub fn marked_damage(&self) -> Result<Option<String>, Error> {
        Ok(self.disk.read_if_present(&self.damage_marker())?.map(|name| String::from_utf8_lossy(&name).into_owned()))
    }

    /// Has the next loading verify the dataset, starting with the file that `error` names, if it is one of damage.
    pub fn mark_damage(&self, error: &Error) {
        let Error::Damaged { file, .. } = error else { return };
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        let marked = self.disk.write(&self.damage_marker(), name).and_then(|()| self.disk.sync_dir(&self.path));
        if let Err(error) = marked {
            tracing::warn!(%error, "damage could not be recorded, and a restart may forget it");
        }
    }

    pub fn reserve(&self) -> PathBuf {
        self.cache().join("reserve")
    }

    pub fn cache(&self) -> PathBuf {
        self.path.join("cache")
    }

    /// The folder's own name is durable on return; its subfolders are once the manifest has been written.
    pub fn create(&self) -> Result<(), Error> {
        self.disk.create_dir_all(&self.path)?;
        self.create_subfolders()
    }

    /// Copying tools tend to drop empty folders. Durable on return, so that a manifest can then list files in them.
    pub fn restore_subfolders(&self) -> Result<(), Error> {
        self.create_subfolders()?;
        self.disk.sync_dir(&self.path)
    }

    fn create_subfolders(&self) -> Result<(), Error> {
        self.disk.create_dir(&self.journals())?;
        self.disk.create_dir(&self.segments())
    }
}

/// The segment that a file in `rows/` would be of, by its name alone.
pub fn parse_segment(file: &str) -> Option<Segment> {
    let stem = file.strip_suffix(".parquet")?;
    let (first_row, rewrite) = stem.split_once('-').unwrap_or((stem, "0"));
    Some(Segment::starting_at(first_row.parse().ok()?, rewrite.parse().ok()?))
}

pub fn parse_id(file: &str) -> Option<u64> {
    u64::from_str_radix(file, 16).ok().filter(|id| format!("{id:016x}") == file)
}

/// The checksum keeps `Iris` and `iris` apart where file names ignore case.
fn name_to_file(name: &str) -> String {
    let stem = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
    let stem = stem.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let windows_device = ["aux", "com", "con", "lpt", "nul", "prn"].contains(&stem);
    let mut file = String::new();
    for (at, byte) in name.bytes().enumerate() {
        if (byte.is_ascii_alphanumeric() || b"._-".contains(&byte)) && !(at == 0 && windows_device) {
            file.push(char::from(byte));
        } else {
            file += &format!("%{byte:02x}");
        }
    }
    format!("{file}.{:08x}", crc32fast::hash(name.as_bytes()))
}

/// `None` for a file that the store did not name.
pub fn file_to_name(file: &str) -> Option<String> {
    let mut parts = file.rsplit_once('.')?.0.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (escape, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(escape, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok().filter(|name| name_to_file(name) == file)
}
