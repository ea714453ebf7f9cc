//! Budgets of time and memory.
//!
//! A thread cannot be stopped, nor its memory be told from the others'. So under a budget each lane hands its
//! inputs to a process, which is this same command with [`VARIABLE`] set. It serves many inputs, since to start
//! costs more than a small one does, and it ends itself when one spends the budget.

use std::env;
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{self, Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use serde::{Deserialize, Serialize};

use super::checker::{Answer, Checker};
use crate::cli::arguments::seconds;
use crate::cli::{Failure, Status};
use crate::report::Report;

/// Makes the command a worker, and holds its number of threads.
const VARIABLE: &str = "DEXCERT_WORKER";

/// How often a worker looks at its clock and its memory.
const WATCH: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, Debug, Args)]
pub(super) struct Budget {
    /// Call an input inconclusive once it has taken this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Call an input inconclusive once it needs this much memory: 800M, 2G; a bare number is in MiB
    #[arg(long, value_name = "SIZE", value_parser = mebibytes)]
    max_memory: Option<usize>,
}

fn mebibytes(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let scale = match unit.to_ascii_lowercase().as_str() {
        "" | "m" | "mb" | "mib" => 1.0,
        "g" | "gb" | "gib" => 1024.0,
        _ => return Err("its unit must be M or G"),
    };
    let size = number.trim().parse::<f64>().map_or(0, |number| (number * scale) as usize);
    if size > 0 { Ok(size) } else { Err("it must be at least 1M") }
}

/// The part of a budget that an input has used up.
#[derive(Serialize, Deserialize)]
enum Spent {
    Time(Duration),
    Memory(usize),
}

impl Budget {
    pub fn is_set(&self) -> bool {
        self.timeout.is_some() || self.max_memory.is_some()
    }

    /// Refuses a budget that could not be kept. Each worker reads `files` again, and would find a pipe empty.
    pub fn validate(&self, files: &[PathBuf]) -> Result<(), String> {
        let is_stream = |file: &&PathBuf| {
            ["/dev/stdin", "/dev/fd", "/proc"].iter().any(|own| file.starts_with(own)) || !file.is_file()
        };
        let mut streams =
            files.iter().filter(|file| file.as_os_str() != crate::policy::ANDROID).filter(is_stream);
        match streams.next() {
            Some(pipe) if self.is_set() => Err(format!("under a budget, {} must be a file", pipe.display())),
            _ if self.max_memory.is_some() && resident_mebibytes().is_none() => {
                Err("--max-memory cannot measure memory on this system".to_owned())
            }
            _ => Ok(()),
        }
    }

    fn spent(&self, start: Instant) -> Option<Spent> {
        let memory = self.max_memory.filter(|&most| resident_mebibytes().is_some_and(|used| used >= most));
        memory.map(Spent::Memory).or(self.timeout.filter(|&most| start.elapsed() >= most).map(Spent::Time))
    }
}

fn resident_mebibytes() -> Option<usize> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem >> 20)
}

/// How many threads this process may use, if it is a worker.
pub(in crate::cli) fn worker_threads() -> Option<u16> {
    env::var(VARIABLE).ok()?.parse().ok()
}

/// Answers each path on standard input with a line on standard output, until a budget is spent.
pub(super) fn serve(checker: &Arc<Checker>) -> Result<Status, Failure> {
    let (sender, requests) = mpsc::channel();
    thread::spawn(move || {
        let _ = io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        // The batch has ended or was killed, so nobody waits for what is under way.
        process::exit(0)
    });
    for request in requests {
        let input = PathBuf::from(serde_json::from_str::<OsString>(&request)?);
        let (start, shared, (done, result)) = (Instant::now(), checker.clone(), mpsc::channel());
        rayon::spawn(move || drop(done.send(shared.answer(&input))));
        let reply = loop {
            match (result.recv_timeout(WATCH), checker.batch.budget.spent(start)) {
                (_, Some(spent)) => break Err(spent),
                (Ok(answer), None) => break Ok(answer),
                (Err(_), None) => {}
            }
        };
        if send(&mut io::stdout(), &reply).is_err() || reply.is_err() {
            break;
        }
    }
    Ok(Status::Success)
}

fn send(out: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    out.write_all(&line)
}

/// A lane's process, which is started when it is needed.
pub(super) struct Worker {
    threads: usize,
    running: Option<(Child, BufReader<ChildStdout>)>,
}

impl Worker {
    pub fn new(threads: usize) -> Self {
        Self { threads, running: None }
    }

    pub fn answer(&mut self, checker: &Checker, input: &Path) -> Answer {
        let was_used = self.running.is_some();
        let reply = match self.ask(input) {
            // What earlier inputs left in the allocator must not count against this one.
            Ok(Err(Spent::Memory(_))) if was_used => self.ask(input),
            reply => reply,
        };
        let spent = |budget: String| Ok(Report::unfinished(format!("the budget of {budget} was spent")));
        let outcome = match reply {
            Ok(Ok(answer)) => return answer,
            Ok(Err(Spent::Time(time))) => spent(format!("{} s", time.as_secs_f64())),
            Ok(Err(Spent::Memory(size))) => spent(format!("{size} MiB")),
            Err(error) => Err(format!("the process that checked it failed: {error}")),
        };
        checker.describe(input, &outcome)
    }

    /// The process is kept only if it gives an answer.
    fn ask(&mut self, input: &Path) -> io::Result<Result<Answer, Spent>> {
        let (mut child, mut replies) = self.running.take().map_or_else(|| self.start(), Ok)?;
        let mut line = String::new();
        let sent = child.stdin.iter_mut().try_for_each(|requests| send(requests, &input.as_os_str()));
        let reply =
            sent.and_then(|()| replies.read_line(&mut line)).and_then(|_| Ok(serde_json::from_str(&line)?));
        if let Ok(Ok(_)) = reply {
            self.running = Some((child, replies));
            return reply;
        }
        // This closes its standard input, which ends it.
        let status = child.wait()?;
        reply.map_err(|_| io::Error::other(status.to_string()))
    }

    fn start(&self) -> io::Result<(Child, BufReader<ChildStdout>)> {
        let mut command = Command::new(env::current_exe()?);
        command.args(env::args_os().skip(1)).env(VARIABLE, self.threads.to_string());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let replies = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((child, BufReader::new(replies)))
    }
}
