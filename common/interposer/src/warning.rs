//! The only words that this library adds to a job's output.

use std::fmt::Display;
use std::io::Write;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::OnceLock;

pub fn print(message: impl Display) {
    let line = format!("mpprof: warning: {}\n", message.to_string().replace(char::is_control, " "));
    let _ = std::io::stderr().write_all(line.as_bytes());
}

/// Warns unless a rank of the same launch on this host has warned about the same `subject`.
///
/// Ranks do not talk and the disk may be full, so the first one takes a name for a socket. The
/// name needs no file, and goes away with the process.
pub fn once(launch: u64, subject: Subject, message: impl Display) {
    static NAMES: [OnceLock<Option<UnixDatagram>>; 2] = [const { OnceLock::new() }; 2];
    NAMES[subject as usize].get_or_init(|| {
        let name = SocketAddr::from_abstract_name(format!("mpprof.{launch:016x}.{}", subject as usize));
        let socket = name.and_then(|name| UnixDatagram::bind_addr(&name));
        if !socket.as_ref().is_err_and(|error| error.kind() == std::io::ErrorKind::AddrInUse) {
            print(message);
        }
        socket.ok().inspect(|socket| drop(socket.shutdown(std::net::Shutdown::Both)))
    });
}

#[derive(Clone, Copy)]
pub enum Subject {
    Setting,
    Recording,
}
