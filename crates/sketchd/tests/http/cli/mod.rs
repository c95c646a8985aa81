//! The commands other than `serve`, run as a user runs them.

mod differences;
mod folders;
mod inspect;
mod pieces;
mod proxy;
mod push;
mod sketch;

use std::io::Write;
use std::process::{Command, Stdio};
use std::{fs, thread};

use tempfile::TempDir;

use crate::support::Value;

/// A working folder, with an empty `tmp` in it for temporary files.
struct Shell(TempDir);

struct Outcome {
    code: Option<i32>,
    stdout: Vec<u8>,
    stderr: String,
}

impl Shell {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("tmp")).unwrap();
        Self(folder)
    }

    fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let shell = Self::new();
        shell.write(name, content);
        shell
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn temporary_files(&self) -> usize {
        fs::read_dir(self.0.path().join("tmp")).unwrap().count()
    }

    /// `line` is split at spaces.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sketchd"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).env("TMPDIR", self.0.path().join("tmp"));
        command.env_remove("SKETCHD_URL").env_remove("SKETCHD_TOKEN");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, line: &str) -> Outcome {
        self.pipe(b"", line)
    }

    fn pipe(&self, input: &[u8], line: &str) -> Outcome {
        Outcome::of(&mut self.command(line), input)
    }
}

impl Outcome {
    fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = thread::scope(|scope| {
            // A command that refuses its input need not read all of it.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        Self { code: output.status.code(), stdout: output.stdout, stderr: String::from_utf8(output.stderr).unwrap() }
    }

    #[track_caller]
    fn exits(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "{word:?} is not in: {}", self.stderr);
        }
        self
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.exits(0, &[]).stdout).unwrap()
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let shell = Shell::new();
    for command in ["serve", "push", "sketch", "outliers", "compare", "repair", "completions"] {
        assert!(shell.run(&format!("{command} --help")).text().contains(&format!("Examples:\n  sketchd {command}")));
    }
    for name in ["bash", "zsh", "fish"] {
        assert!(shell.run(&format!("completions {name}")).text().contains("batch-bytes"));
    }
}
