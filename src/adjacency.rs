//! Lists of items by row, stored in one array.

/// For each row, a slice of items in the order they were given.
#[derive(Clone, Debug)]
pub struct Adjacency<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Adjacency<T> {
    /// Sorts `(row, item)` pairs into `rows` rows, going over them twice.
    pub fn new(rows: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; rows + 2];
        for (row, _) in pairs.clone() {
            starts[row as usize + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let count = starts[rows + 1] as usize;
        let mut items = pairs.clone().next().map_or(Vec::new(), |(_, first)| vec![first; count]);
        for (row, item) in pairs {
            let next = &mut starts[row as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        Self { starts, items }
    }

    /// Has `fill` append the items of each row in turn. They are about `total`.
    pub fn by_row(rows: usize, total: usize, mut fill: impl FnMut(u32, &mut Vec<T>)) -> Self {
        let (mut starts, mut items) = (Vec::with_capacity(rows + 2), Vec::with_capacity(total));
        for row in 0..rows as u32 {
            starts.push(items.len() as u32);
            fill(row, &mut items);
        }
        starts.extend([items.len() as u32; 2]);
        Self { starts, items }
    }

    /// Keeps the items for which `keep`, given their row, is true.
    pub fn retain(&mut self, keep: impl Fn(u32, &T) -> bool) {
        *self = Self::by_row(self.starts.len() - 2, self.items.len(), |row, items| {
            items.extend(self.of(row).iter().filter(|item| keep(row, item)));
        });
    }

    pub fn of(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }

    /// The first item of the row or, if it is empty, of a later one.
    pub fn start_of(&self, row: u32) -> Option<&T> {
        self.items.get(self.starts[row as usize] as usize)
    }

    /// The items of all rows.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

/// A graph, whose items are rows.
impl Adjacency<u32> {
    pub fn rows(&self) -> u32 {
        self.starts.len() as u32 - 2
    }

    pub fn reversed(&self) -> Self {
        let edges = (0..self.rows()).flat_map(|from| self.of(from).iter().map(move |&to| (to, from)));
        Self::new(self.rows() as usize, edges)
    }

    /// Every row, each after those that it leads to, except around a cycle.
    pub fn postorder(&self) -> Vec<u32> {
        let (mut order, mut seen) = (Vec::new(), vec![false; self.rows() as usize]);
        let mut stack: Vec<(u32, bool)> = (0..self.rows()).rev().map(|row| (row, false)).collect();
        while let Some((row, finished)) = stack.pop() {
            if finished {
                order.push(row);
            } else if !std::mem::replace(&mut seen[row as usize], true) {
                stack.push((row, true));
                stack.extend(
                    self.of(row).iter().filter(|&&next| !seen[next as usize]).map(|&next| (next, false)),
                );
            }
        }
        order
    }

    /// For each row, whether following items from `starts` leads to it.
    pub fn reachable(&self, mut starts: Vec<u32>) -> Vec<bool> {
        let mut reached = vec![false; self.rows() as usize];
        while let Some(row) = starts.pop() {
            if !std::mem::replace(&mut reached[row as usize], true) {
                starts.extend(self.of(row));
            }
        }
        reached
    }
}
