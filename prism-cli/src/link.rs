//! Messages over a socket. Between hosts they are authenticated and encrypted, by the Noise protocol.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

const PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2s";
/// With its tag, a piece fits Noise's limit.
const PIECE: usize = 60_000;
const HANDSHAKE_LIMIT: Duration = Duration::from_secs(20);

/// Half of a link. Each counts its own pieces, so the two can be in different threads.
struct Half {
    /// The calls that are made on it are the same for any stream socket.
    socket: UnixStream,
    cipher: Option<Arc<snow::StatelessTransportState>>,
    pieces: u64,
}

pub struct Sender(Half);
pub struct Receiver(Half);

fn halves(
    socket: UnixStream,
    cipher: Option<snow::StatelessTransportState>,
) -> io::Result<(Sender, Receiver)> {
    let cipher = cipher.map(Arc::new);
    Ok((
        Sender(Half { socket: socket.try_clone()?, cipher: cipher.clone(), pieces: 0 }),
        Receiver(Half { socket, cipher, pieces: 0 }),
    ))
}

/// For a peer on this host, which must be the same user.
pub fn local(socket: UnixStream) -> io::Result<(Sender, Receiver)> {
    let peer = nix::sys::socket::getsockopt(&socket, nix::sys::socket::sockopt::PeerCredentials)?;
    if peer.uid() != nix::unistd::geteuid().as_raw() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    halves(socket, None)
}

/// For a peer that must prove that it has `secret`.
pub fn remote(socket: TcpStream, secret: &[u8], is_caller: bool) -> io::Result<(Sender, Receiver)> {
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(HANDSHAKE_LIMIT))?;
    let mut socket = UnixStream::from(OwnedFd::from(socket));
    let builder = snow::Builder::new(PATTERN.parse().map_err(io::Error::other)?).psk(0, secret);
    let mut handshake = if is_caller { builder.build_initiator() } else { builder.build_responder() }
        .map_err(io::Error::other)?;
    let mut buffer = [0; 256];
    while !handshake.is_handshake_finished() {
        if handshake.is_my_turn() {
            let length = handshake.write_message(&[], &mut buffer).map_err(io::Error::other)?;
            write_piece(&socket, &buffer[..length])?;
        } else {
            handshake.read_message(&read_piece(&mut socket)?, &mut buffer).map_err(io::Error::other)?;
        }
    }
    socket.set_read_timeout(None)?;
    halves(socket, Some(handshake.into_stateless_transport_mode().map_err(io::Error::other)?))
}

fn write_piece(mut socket: &UnixStream, piece: &[u8]) -> io::Result<()> {
    socket.write_all(&[&(piece.len() as u16).to_le_bytes(), piece].concat())
}

fn read_piece(socket: &mut UnixStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 2];
    socket.read_exact(&mut length)?;
    let mut piece = vec![0; u16::from_le_bytes(length).into()];
    socket.read_exact(&mut piece).map(|()| piece)
}

impl Sender {
    /// A message is a line of JSON.
    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(message)?;
        line.push(b'\n');
        let Half { socket, cipher, pieces } = &mut self.0;
        line.chunks(PIECE).try_for_each(|piece| {
            let Some(cipher) = cipher else { return write_piece(socket, piece) };
            let mut sealed = vec![0; piece.len() + 16];
            cipher.write_message(*pieces, piece, &mut sealed).map_err(io::Error::other)?;
            *pieces += 1;
            write_piece(socket, &sealed)
        })
    }

    /// Tells the peer that nothing more will come.
    pub fn close(&self) {
        let _ = self.0.socket.shutdown(std::net::Shutdown::Write);
    }
}

impl Receiver {
    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let Half { socket, cipher, pieces } = &mut self.0;
        let mut line = Vec::new();
        while line.last() != Some(&b'\n') {
            let mut piece = read_piece(socket)?;
            if let Some(cipher) = cipher {
                let sealed = piece.clone();
                let length = cipher.read_message(*pieces, &sealed, &mut piece).map_err(io::Error::other)?;
                piece.truncate(length);
                *pieces += 1;
            }
            line.extend(piece);
        }
        Ok(serde_json::from_slice(&line)?)
    }

    /// Both reading and writing then fail after `limit` without progress.
    pub fn give_up_after(&self, limit: Duration) -> io::Result<()> {
        self.0.socket.set_read_timeout(Some(limit)).and(self.0.socket.set_write_timeout(Some(limit)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn connect(secrets: [u8; 2]) -> [io::Result<(Sender, Receiver)>; 2] {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let caller =
            std::thread::spawn(move || remote(TcpStream::connect(address).unwrap(), &[secrets[0]; 32], true));
        [remote(listener.accept().unwrap().0, &[secrets[1]; 32], false), caller.join().unwrap()]
    }

    #[test]
    fn a_long_message_arrives_whole_and_is_not_readable_on_the_way() {
        let [(_, mut receiver), (mut sender, _)] = connect([1, 1]).map(Result::unwrap);
        let message = "secret".repeat(30_000);
        let sent = message.clone();
        std::thread::spawn(move || sender.send(&sent).and(sender.send(&"secret")));
        assert_eq!(receiver.receive::<String>().unwrap(), message);
        assert!(!read_piece(&mut receiver.0.socket).unwrap().windows(6).any(|bytes| bytes == b"secret"));
    }

    #[test]
    fn a_peer_without_the_secret_is_refused() {
        assert!(connect([1, 2]).iter().all(Result::is_err));
    }
}
