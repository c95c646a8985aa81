//! A connection's socket, which gives up on a client that has left or has stopped reading.
//!
//! A client that has only finished sending looks like one that has left, until something is sent to it. Every answer
//! begins with the same byte, so that byte is sent ahead. A client that has left resets the connection, which cancels
//! its request.

use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

use super::{Activity, Phase};

const FIRST_BYTE: &[u8] = b"H";
/// A reset wakes nobody once the end of the input has been seen, so it is looked for this often.
const LOOK_EVERY: Duration = Duration::from_millis(10);

pub struct Wire {
    stream: TcpStream,
    activity: Arc<Activity>,
    send_timeout: Duration,
    /// Runs while the client takes nothing.
    stall: Option<Pin<Box<Sleep>>>,
    /// Runs from when the first byte was sent ahead until the answer begins.
    next_look: Option<Pin<Box<Sleep>>>,
}

impl Wire {
    pub fn new(stream: TcpStream, activity: Arc<Activity>, send_timeout: Duration) -> Self {
        // By default a socket takes no more until a third of several megabytes has gone, and a slow client looks stalled.
        #[cfg(target_os = "linux")]
        if let Err(error) = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(128 << 10) {
            tracing::debug!(%error, "could not set TCP_NOTSENT_LOWAT");
        }
        Self { stream, activity, send_timeout, stall: None, next_look: None }
    }

    /// Has the task woken when that changes.
    fn has_input_ended(&self, context: &mut Context<'_>) -> io::Result<bool> {
        match self.stream.poll_peek(context, &mut ReadBuf::new(&mut [0])) {
            Poll::Ready(bytes) => Ok(bytes? == 0),
            Poll::Pending => Ok(false),
        }
    }

    /// Fails if the client has left. All earlier answers must have been written.
    fn watch_while_handling(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        if self.next_look.is_none()
            && self.has_input_ended(context)?
            && let Poll::Ready(written) = Pin::new(&mut self.stream).poll_write(context, FIRST_BYTE)
        {
            self.next_look = written.map(|_| Some(Box::pin(sleep(Duration::ZERO))))?;
        }
        let Some(next_look) = &mut self.next_look else { return Ok(()) };
        while next_look.as_mut().poll(context).is_ready() {
            self.stream.take_error()?.map_or(Ok(()), Err)?;
            next_look.set(sleep(LOOK_EVERY));
        }
        Ok(())
    }

    fn poll_stall(&mut self, context: &mut Context<'_>) -> Poll<io::Error> {
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(self.send_timeout))).as_mut().poll(context));
        self.activity.connections.stalled.fetch_add(1, Ordering::Relaxed);
        tracing::warn!(send_timeout = ?self.send_timeout, "closed the connection of a client that stopped reading");
        // The system would otherwise hold the unsent bytes, and the client could take a part for all.
        Poll::Ready(self.stream.set_zero_linger().err().unwrap_or_else(|| ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Wire {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.next_look.take().is_some() {
            return Poll::Ready(Ok(FIRST_BYTE.len()));
        }
        match Pin::new(&mut self.stream).poll_write_vectored(context, slices) {
            Poll::Pending => self.poll_stall(context).map(Err),
            written => {
                self.stall = None;
                written
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// hyper calls this at the end of each of its turns, once it has written all that it holds.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        match self.activity.phase() {
            Phase::Handling => self.watch_while_handling(context)?,
            // It may send nothing for a long while, and would hold its place for so long.
            Phase::Listening if self.has_input_ended(context)? => {
                return Poll::Ready(Err(ErrorKind::BrokenPipe.into()));
            }
            Phase::Finishing => self.activity.enter(Phase::Idle(Instant::now())),
            Phase::Idle(_) | Phase::Sending | Phase::Listening => {}
        }
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
