//! Points in *packets* of sixteen, one to each lane of a vector.

use fearless_simd::{Simd, f32x4, f32x16, prelude::*};

use super::{Vector, WIDTH};

/// A row-major matrix of f32 points, borrowed.
#[derive(Clone, Copy)]
pub(super) struct Flat<'a> {
    pub(super) values: &'a [f32],
    pub(super) dims: usize,
}

impl<'a> Flat<'a> {
    #[inline(always)]
    pub(super) fn row(self, id: u32) -> &'a [f32] {
        &self.values[id as usize * self.dims..][..self.dims]
    }
}

/// Some points of a [`Flat`]. The spare lanes of the last packet repeat its first point.
pub(super) struct Packed {
    pub(super) ids: Vec<u32>,
    dims: usize,
    vectors: Vec<Vector>,
}

impl Packed {
    #[inline(always)]
    pub(super) fn gather<S: Simd>(simd: S, from: Flat<'_>, ids: Vec<u32>) -> Self {
        let dims = from.dims;
        let mut vectors = vec![Vector([0.0; WIDTH]); ids.len().div_ceil(WIDTH) * dims];
        for (packet, ids) in vectors.chunks_exact_mut(dims).zip(ids.chunks(WIDTH)) {
            for quarter in 0..WIDTH / 4 {
                let row = |lane: usize| from.row(*ids.get(4 * quarter + lane).unwrap_or(&ids[0]));
                transpose(simd, [row(0), row(1), row(2), row(3)], packet, quarter);
            }
        }
        Self { ids, dims, vectors }
    }

    /// Moves every point so that `centre` becomes the origin, and then multiplies it by `factor`.
    /// Returns each packet's squared norms from before that.
    #[inline(always)]
    pub(super) fn centre_on<S: Simd>(&mut self, simd: S, centre: &[f32], factor: f32) -> Vec<Vector> {
        let mut norms = vec![Vector([0.0; WIDTH]); self.len().div_ceil(WIDTH)];
        for (packet, norms) in self.vectors.chunks_exact_mut(self.dims).zip(&mut norms) {
            let mut sum = f32x16::splat(simd, 0.0);
            for (vector, &centre) in packet.iter_mut().zip(centre) {
                let moved = vector.load(simd) - centre;
                sum = moved.mul_add(moved, sum);
                vector.0 = (moved * factor).into();
            }
            norms.0 = sum.into();
        }
        norms
    }

    pub(super) fn len(&self) -> usize {
        self.ids.len()
    }

    /// Each packet's coordinates, by axis, with the ids of its points.
    #[inline(always)]
    pub(super) fn packets(&self) -> impl Iterator<Item = (&[Vector], &[u32])> {
        self.vectors.chunks_exact(self.dims).zip(self.ids.chunks(WIDTH))
    }
}

/// Writes four points into one quarter of a packet's lanes, four axes at a time.
#[inline(always)]
fn transpose<S: Simd>(simd: S, rows: [&[f32]; 4], packet: &mut [Vector], quarter: usize) {
    let Some(last) = packet.len().checked_sub(4) else {
        for (axis, vector) in packet.iter_mut().enumerate() {
            vector.0.as_chunks_mut().0[quarter] = [rows[0][axis], rows[1][axis], rows[2][axis], rows[3][axis]];
        }
        return;
    };
    let mut next = 0;
    while next < packet.len() {
        // The last four axes may overlap those before them.
        let first = next.min(last);
        let a = f32x4::from_slice(simd, &rows[0][first..first + 4]);
        let b = f32x4::from_slice(simd, &rows[1][first..first + 4]);
        let c = f32x4::from_slice(simd, &rows[2][first..first + 4]);
        let d = f32x4::from_slice(simd, &rows[3][first..first + 4]);
        let (ac_low, ac_high) = a.interleave(c);
        let (bd_low, bd_high) = b.interleave(d);
        let (x, y) = ac_low.interleave(bd_low);
        let (z, w) = ac_high.interleave(bd_high);
        for (vector, axis) in packet[first..first + 4].iter_mut().zip([x, y, z, w]) {
            vector.0.as_chunks_mut().0[quarter] = axis.into();
        }
        next += 4;
    }
}
