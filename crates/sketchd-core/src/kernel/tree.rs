//! A sixteen-way tree of bounding boxes over the exemplars' f32 copies.

use super::{F32Space, Vector, WIDTH};
use crate::Points;

/// Set in a child that is a leaf; the other bits are its number.
pub(super) const LEAF: u32 = 1 << 31;
/// Up to this many dimensions cuts follow an axis, which keeps boxes apart. Above it they follow the clusters.
const AXIS_ALIGNED_DIMS: usize = 4;
const REGROUPINGS: usize = 2;
/// A cut's direction is judged from about this many exemplars.
const SAMPLE: usize = 32;

/// The children of a node, or the exemplars of a leaf.
#[derive(Clone, Copy, Default)]
pub(super) struct Slots {
    pub(super) ids: [u32; WIDTH],
    /// A bit for each slot in use.
    pub(super) used: u32,
}

/// Node 0 is the root.
#[derive(Default)]
pub(super) struct Tree {
    /// The tree holds the exemplars `0..len`.
    pub(super) len: usize,
    pub(super) nodes: Vec<Slots>,
    /// Per node and coordinate, the children's lower and upper bounds.
    pub(super) boxes: Vec<[Vector; 2]>,
    pub(super) leaves: Vec<Slots>,
    pub(super) coordinates: Vec<Vector>,
}

impl Tree {
    pub(super) fn build(f32_space: &F32Space, exemplars: &Points, len: usize) -> Self {
        let dims = f32_space.dims();
        let mut rows = vec![0.0; len * dims];
        for (id, point) in exemplars.rows().take(len).enumerate() {
            f32_space.convert(point, &mut rows[id * dims..][..dims]);
        }
        let mut builder = Builder { f32_space, rows, tree: Tree { len, ..Tree::default() } };
        let mut items: Vec<Item> = (0..len as u32).map(|id| Item { id, key: 0.0 }).collect();
        builder.node(&mut items);
        builder.tree
    }
}

#[derive(Clone, Copy)]
struct Item {
    id: u32,
    /// Position along the direction of the cut being made, or the number of its part.
    key: f32,
}

struct Builder<'a> {
    f32_space: &'a F32Space,
    rows: Vec<f32>,
    tree: Tree,
}

impl Builder<'_> {
    fn row(&self, item: &Item) -> &[f32] {
        let dims = self.f32_space.dims();
        &self.rows[item.id as usize * dims..][..dims]
    }

    fn node(&mut self, items: &mut [Item]) -> u32 {
        let dims = self.f32_space.dims();
        let node = self.tree.nodes.len();
        self.tree.nodes.push(Slots::default());
        self.tree.boxes.resize((node + 1) * dims, [Vector([0.0; WIDTH]); 2]);

        let parts = self.divide(items);
        for (slot, part) in parts.into_iter().enumerate() {
            let (mut low, mut high) = (vec![f32::INFINITY; dims], vec![f32::NEG_INFINITY; dims]);
            for item in part.iter() {
                for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(self.row(item)) {
                    (*low, *high) = (low.min(value), high.max(value));
                }
            }
            for (axis, [lows, highs]) in self.tree.boxes[node * dims..][..dims].iter_mut().enumerate() {
                lows.0[slot] = low[axis];
                highs.0[slot] = high[axis];
            }
            self.tree.nodes[node].ids[slot] = if part.len() > WIDTH { self.node(part) } else { self.leaf(part) };
            self.tree.nodes[node].used |= 1 << slot;
        }
        node as u32
    }

    /// Up to sixteen parts.
    fn divide<'i>(&self, items: &'i mut [Item]) -> Vec<&'i mut [Item]> {
        let len = items.len();
        let mut parts = vec![&mut *items];
        while parts.len() < WIDTH {
            let too_large = (0..parts.len()).filter(|&at| parts[at].len() > WIDTH);
            let Some(at) = too_large.max_by_key(|&at| parts[at].len()) else { break };
            let largest = parts.remove(at);
            let cut = self.cut(largest);
            let (left, right) = largest.split_at_mut(cut);
            parts.splice(at..at, [left, right]);
        }
        for (number, part) in parts.into_iter().enumerate() {
            part.iter_mut().for_each(|item| item.key = number as f32);
        }
        if self.f32_space.difference_dims() == self.f32_space.dims()
            && self.f32_space.dims() > AXIS_ALIGNED_DIMS
            && len > WIDTH * WIDTH
        {
            (0..REGROUPINGS).for_each(|_| self.regroup(items));
        }
        items.chunk_by_mut(|a, b| a.key == b.key).collect()
    }

    /// Moves each item to the part with the closest mean. Cuts leave strays, and one stray swells a part's bounds.
    fn regroup(&self, items: &mut [Item]) {
        let means: Vec<Vec<f32>> = items.chunk_by(|a, b| a.key == b.key).map(|part| self.mean(part)).collect();
        let closest = |item: &Item| {
            let distances = means.iter().map(|mean| squared_distance(self.row(item), mean)).enumerate();
            Item { key: distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(part, _)| part as f32), ..*item }
        };
        let mut moved: Vec<Item> = items.iter().map(closest).collect();
        moved.sort_by(|a, b| a.key.total_cmp(&b.key));
        // Otherwise the tree could grow deep.
        if moved.chunk_by(|a, b| a.key == b.key).all(|part| 2 * part.len() <= items.len()) {
            items.copy_from_slice(&moved);
        }
    }

    fn mean(&self, part: &[Item]) -> Vec<f32> {
        let mut sums = vec![0.0; self.f32_space.dims()];
        for item in part {
            sums.iter_mut().zip(self.row(item)).for_each(|(sum, value)| *sum += value);
        }
        sums.iter().map(|sum| sum / part.len() as f32).collect()
    }

    fn leaf(&mut self, items: &[Item]) -> u32 {
        let dims = self.f32_space.dims();
        let leaf = self.tree.leaves.len();
        let mut slots = Slots { used: (1 << items.len()) - 1, ..Slots::default() };
        self.tree.coordinates.resize((leaf + 1) * dims, Vector([f32::INFINITY; WIDTH]));
        for (slot, item) in items.iter().enumerate() {
            slots.ids[slot] = item.id;
            let row = &self.rows[item.id as usize * dims..][..dims];
            self.tree.coordinates[leaf * dims..]
                .iter_mut()
                .zip(row)
                .for_each(|(vector, &value)| vector.0[slot] = value);
        }
        self.tree.leaves.push(slots);
        leaf as u32 | LEAF
    }

    /// Orders `items` so that the two sides of the returned position lie apart.
    fn cut(&self, items: &mut [Item]) -> usize {
        let len = items.len();
        let sample: Vec<&[f32]> = items.iter().step_by(len.div_ceil(SAMPLE)).map(|item| self.row(item)).collect();
        let difference_dims = self.f32_space.difference_dims();
        let spreads: Vec<f32> = (0..self.f32_space.dims()).map(|axis| self.spread(&sample, axis)).collect();
        let widest = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b]));
        let natural = match widest {
            None => len / 2,
            Some(axis) if axis >= difference_dims || difference_dims <= AXIS_ALIGNED_DIMS => {
                items.iter_mut().for_each(|item| item.key = self.row(item)[axis]);
                len / 2
            }
            Some(_) => {
                let (direction, boundary) = two_means(&sample, difference_dims);
                items.iter_mut().for_each(|item| item.key = dot(self.row(item), &direction));
                items.iter().filter(|item| item.key < boundary).count().clamp(len / 8 + 1, len - len / 8 - 1)
            }
        };
        // Full leaves matter once a part is small; before that, a cut between clusters matters more.
        let whole_leaves = ((natural + WIDTH / 2) / WIDTH).clamp(1, (len - 1) / WIDTH) * WIDTH;
        let cut = if len <= 4 * WIDTH || difference_dims <= AXIS_ALIGNED_DIMS { whole_leaves } else { natural };
        items.select_nth_unstable_by(cut, |a, b| a.key.total_cmp(&b.key));
        cut
    }

    /// What `axis` adds to the squared distances between members of the sample, in sum.
    fn spread(&self, sample: &[&[f32]], axis: usize) -> f32 {
        let gaps = sample.iter().zip(&sample[sample.len() / 2..]).map(|(a, b)| (a[axis] - b[axis]).powi(2));
        match axis.checked_sub(self.f32_space.difference_dims()) {
            None => gaps.sum(),
            Some(coded) => gaps.map(|gap| gap.min(1.0) * self.f32_space.weights[coded]).sum(),
        }
    }
}

#[inline(always)]
fn sum_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let a = a[..b.len()].as_chunks::<4>();
    let b = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a.0.iter().zip(b.0) {
        (0..4).for_each(|at| sums[at] += term(a[at], b[at]));
    }
    sums.iter().sum::<f32>() + a.1.iter().zip(b.1).map(|(&a, &b)| term(a, b)).sum::<f32>()
}

fn dot(row: &[f32], direction: &[f32]) -> f32 {
    sum_of(row, direction, |a, b| a * b)
}

fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    sum_of(a, b, |a, b| (a - b) * (a - b))
}

/// The direction between the centres of two clusters of the sample, and the position halfway along it.
fn two_means(sample: &[&[f32]], dims: usize) -> (Vec<f32>, f32) {
    let farthest = |from: &[f32]| {
        let remoteness = |row: &[f32]| dot(row, &row[..dims]) - 2.0 * dot(row, from);
        let scored = sample.iter().map(|row| (remoteness(row), row));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(from, |(_, row)| &row[..dims]).to_vec()
    };
    let divide = |[low, high]: &[Vec<f32>; 2]| {
        let direction: Vec<f32> = high.iter().zip(low).map(|(high, low)| high - low).collect();
        let boundary = (dot(low, &direction) + dot(high, &direction)) / 2.0;
        (direction, boundary)
    };
    let first = farthest(&sample[0][..dims]);
    let mut centres = [farthest(&first), first];
    for _ in 0..2 {
        let (direction, boundary) = divide(&centres);
        let mut sums = [vec![0.0; dims], vec![0.0; dims]];
        let mut counts = [0.0f32; 2];
        for row in sample {
            let side = usize::from(dot(row, &direction) >= boundary);
            sums[side].iter_mut().zip(*row).for_each(|(sum, value)| *sum += value);
            counts[side] += 1.0;
        }
        if counts.contains(&0.0) {
            break;
        }
        sums.iter_mut().zip(counts).for_each(|(sum, count)| sum.iter_mut().for_each(|value| *value /= count));
        centres = sums;
    }
    divide(&centres)
}
