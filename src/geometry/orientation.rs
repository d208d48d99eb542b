//! The eight ways to turn and mirror a rectangle.

use super::{Affine, SizeF};

/// A mirroring of left and right (in the `Flipped` variants), followed by a clockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Orientation {
    #[default]
    Normal,
    Rotated90,
    Rotated180,
    Rotated270,
    Flipped,
    Flipped90,
    Flipped180,
    Flipped270,
}

impl Orientation {
    /// All eight, in the order of their declaration.
    pub const ALL: [Self; 8] = [
        Self::Normal,
        Self::Rotated90,
        Self::Rotated180,
        Self::Rotated270,
        Self::Flipped,
        Self::Flipped90,
        Self::Flipped180,
        Self::Flipped270,
    ];

    /// The orientation that undoes this one.
    pub fn inverse(self) -> Self {
        match self {
            Self::Rotated90 => Self::Rotated270,
            Self::Rotated270 => Self::Rotated90,
            own_inverse => own_inverse,
        }
    }

    /// The orientation that swaps top and bottom, and then does as this one does.
    #[cfg(feature = "compositor")]
    pub(crate) fn after_upending(self) -> Self {
        // That swap is the other mirroring and half a turn.
        Self::ALL[self as usize ^ 0b110]
    }

    /// What becomes of a size: a quarter turn swaps its sides.
    pub fn turn<T, S>(self, size: euclid::Size2D<T, S>) -> euclid::Size2D<T, S> {
        match self {
            Self::Rotated90 | Self::Rotated270 | Self::Flipped90 | Self::Flipped270 => {
                euclid::Size2D::new(size.height, size.width)
            }
            _ => size,
        }
    }

    /// The map that reorients a rectangle of `size` at the origin, leaving it at the origin.
    pub fn affine<From, To>(self, size: SizeF<From>) -> Affine<From, To> {
        let (w, h) = (size.width, size.height);
        Affine::from_array(match self {
            Self::Normal => [1.0, 0.0, 0.0, 1.0, 0.0, 0.0],
            Self::Rotated90 => [0.0, 1.0, -1.0, 0.0, h, 0.0],
            Self::Rotated180 => [-1.0, 0.0, 0.0, -1.0, w, h],
            Self::Rotated270 => [0.0, -1.0, 1.0, 0.0, 0.0, w],
            Self::Flipped => [-1.0, 0.0, 0.0, 1.0, w, 0.0],
            Self::Flipped90 => [0.0, -1.0, -1.0, 0.0, h, w],
            Self::Flipped180 => [1.0, 0.0, 0.0, -1.0, 0.0, h],
            Self::Flipped270 => [0.0, 1.0, 1.0, 0.0, 0.0, 0.0],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{BufferSpace, PointF};

    type Map = Affine<BufferSpace, BufferSpace>;
    const SIZE: SizeF<BufferSpace> = SizeF::new(4.0, 3.0);

    #[test]
    fn a_quarter_turn_is_clockwise() {
        let map: Map = Orientation::Rotated90.affine(SIZE);
        assert_eq!(map.transform_point(PointF::zero()), PointF::new(3.0, 0.0));
    }

    #[test]
    fn the_flip_comes_before_the_turn() {
        let flip: Map = Orientation::Flipped.affine(SIZE);
        for (turn, flipped) in Orientation::ALL[..4].iter().zip(&Orientation::ALL[4..]) {
            assert_eq!(flip.then::<BufferSpace>(&turn.affine(SIZE)), flipped.affine(SIZE));
        }
    }

    #[test]
    fn the_inverse_undoes() {
        for orientation in Orientation::ALL {
            let there: Map = orientation.affine(SIZE);
            let back: Map = orientation.inverse().affine(orientation.turn(SIZE));
            assert_eq!(there.then(&back), Map::identity(), "{orientation:?}");
        }
    }
}
