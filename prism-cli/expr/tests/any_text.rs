//! No text makes parsing, evaluating or showing panic.

use prism_debuginfo::dwarf::{Axis, Type};
use prism_expr::{Context, Error, Evaluator, Result, Storage, Value, parse};

const PIECES: &str = "a m p x s ( ( ) ) [ ] : : , , + - * / % ** & < == && ? ! . -> .not. 0 1 2 -1 9223372036854775807 18446744073709551615 \
    0.5 1e400 'c' \"t\" (int) (char*) sizeof sum( size( lbound( maxloc( min( cmplx( mod( ilen( sqrt( count( varfile( a( m( a[ p[ m[ é \\ '";

/// Its memory is 4096 bytes.
struct Frame(bool);

impl Context for Frame {
    fn is_fortran(&self) -> bool {
        self.0
    }

    fn variable(&self, name: &str) -> Result<Value> {
        let (double, axis) = (Type::Float { size: 8 }, |stride| Axis { lower: 0, length: Some(3), stride });
        let of = match name {
            "a" => Type::Array {
                element: Type::Integer { size: 4, signed: true }.into(),
                axes: [axis(4)].into(),
            },
            "m" => Type::Array { element: double.into(), axes: [axis(24), axis(8)].into() },
            "p" => double.pointer_to(),
            "s" => Type::Text { length: 5 },
            "x" => double,
            _ => return Err(Error::Undefined(name.into())),
        };
        Ok(Value { of, storage: Storage::Memory(8) })
    }

    fn settle(&self, value: Value) -> Result<Value> {
        Ok(value)
    }

    fn named_type(&self, _: &str) -> Option<Type> {
        None
    }

    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<()> {
        bytes.iter_mut().zip(0..).for_each(|(byte, at)| *byte = if at % 8 == 0 { 16 } else { 0 });
        if address.saturating_add(bytes.len() as u64) <= 4096 {
            Ok(())
        } else {
            Err(Error::Unreadable(address))
        }
    }

    fn write(&self, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn write_register(&self, _: u16, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn file(&self, _: &str) -> std::io::Result<Vec<u8>> {
        Ok(b"\x93NUMPY\x01\x00\xff".into())
    }
}

#[test]
fn random_text_gives_a_value_or_an_error() {
    let (pieces, mut state, mut shown) = (PIECES.split_whitespace().collect::<Vec<_>>(), 1u64, 0);
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % limit
    };
    for round in 0..400_000 {
        let mut text: String = (0..=below(8)).map(|_| format!("{} ", pieces[below(pieces.len())])).collect();
        let open = |open, close| text.matches(open).count().saturating_sub(text.matches(close).count());
        text += &("]".repeat(open('[', ']')) + &")".repeat(open('(', ')')));
        let frame = Frame(round % 2 == 0);
        if let Ok(expression) = parse(&text, frame.0) {
            let evaluator = Evaluator(&frame);
            shown += usize::from(
                evaluator
                    .value(&expression)
                    .and_then(|value| evaluator.show(&value, Default::default()))
                    .is_ok(),
            );
            let _ = evaluator.assign(&expression, &expression);
        }
    }
    assert!(shown > 5000, "{shown}");
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["(", "-", "a[", "sum(", "a(:", "1?", "1+"] {
        let error = parse(&(opening.repeat(100_000) + "1"), false).unwrap_err();
        assert_eq!(error.to_string(), "expressions nest at most 200 deep", "{opening}");
    }
}
