//! The operating system's files, behind a trait so that tests can make them fail.

use std::any::Any;
use std::fs::{self, OpenOptions, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read,
    /// Reads and writes a file that exists.
    Update,
    /// As `Update`, creating the file if need be.
    Ensure,
    /// As `Ensure`, emptying the file.
    Replace,
}

/// Holds a lock until it is dropped.
pub type Lock = Box<dyn Any + Send + Sync>;

pub trait FileSystem: Send + Sync {
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn Handle>>;
    fn create_dir(&self, path: &Path) -> io::Result<()>;
    fn list(&self, path: &Path) -> io::Result<Vec<String>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Gives a file a second name.
    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove_file(&self, path: &Path) -> io::Result<()>;
    fn remove_tree(&self, path: &Path) -> io::Result<()>;
    fn sync_dir(&self, path: &Path) -> io::Result<()>;
    /// `None` if someone else holds the lock.
    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>>;
    /// For ids and salts. It is here so that a simulated disk can repeat it.
    fn random(&self) -> u64;
}

pub trait Handle: Send + Sync {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
    /// An error may leave any part of the bytes written.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn size(&self) -> io::Result<u64>;
    fn resize(&self, size: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;

    /// Grows the file by this range, which takes room on the disk as a hole would not.
    fn allocate(&self, range: Range<u64>) -> io::Result<()> {
        write_zeros(self, range)
    }
}

fn write_zeros(file: &(impl Handle + ?Sized), range: Range<u64>) -> io::Result<()> {
    let zeros = vec![0; 1 << 20];
    let mut offsets = range.clone().step_by(zeros.len());
    offsets.try_for_each(|at| file.write_at(at, &zeros[..(range.end - at).min(zeros.len() as u64) as usize]))
}

pub struct Os;

fn open(path: &Path, mode: Mode) -> io::Result<fs::File> {
    let create = matches!(mode, Mode::Ensure | Mode::Replace);
    OpenOptions::new().read(true).write(mode != Mode::Read).create(create).truncate(mode == Mode::Replace).open(path)
}

impl FileSystem for Os {
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn Handle>> {
        Ok(Box::new(open(path, mode)?))
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::hard_link(from, to)
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn remove_tree(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir_all(path)
    }

    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        // Windows cannot open a folder as a file. NTFS journals changes to folders in order.
        if cfg!(windows) { Ok(()) } else { fs::File::open(path)?.sync_all() }
    }

    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        let file = open(path, Mode::Ensure)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Box::new(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(cause),
        }
    }

    /// Unpredictable, since the standard library takes its hash keys from the operating system.
    fn random(&self) -> u64 {
        RandomState::new().hash_one(SystemTime::now())
    }
}

impl Handle for fs::File {
    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
    }

    #[cfg(unix)]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::write_all_at(self, bytes, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut done = 0;
        while done < buffer.len() {
            match std::os::windows::fs::FileExt::seek_read(self, &mut buffer[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    #[cfg(windows)]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match std::os::windows::fs::FileExt::seek_write(self, &bytes[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    #[cfg(target_os = "linux")]
    fn allocate(&self, range: Range<u64>) -> io::Result<()> {
        match rustix::fs::fallocate(self, rustix::fs::FallocateFlags::empty(), range.start, range.end - range.start) {
            Err(rustix::io::Errno::OPNOTSUPP) => write_zeros(self, range),
            outcome => Ok(outcome?),
        }
    }
}
