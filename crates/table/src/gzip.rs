//! The members of a gzip file, one after another.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

/// As gzip itself does, and flate2's own reader does not, it passes over the zeros with which
/// tapes and some servers pad a file.
pub struct Members {
    member: Option<GzDecoder<BufReader<Box<dyn Read>>>>,
}

impl Members {
    pub fn new(bytes: Box<dyn Read>) -> Members {
        Members { member: Some(GzDecoder::new(BufReader::with_capacity(1 << 15, bytes))) }
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let ended = self.member.take().filter(|_| has_more);
            self.member = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = bytes.fill_buf()?;
        let (length, zeros) = (buffer.len(), buffer.iter().take_while(|&&byte| byte == 0).count());
        bytes.consume(zeros);
        if zeros < length || length == 0 {
            return Ok(length > 0);
        }
    }
}
