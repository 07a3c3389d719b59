//! Directed graphs, as far as the analysis of a network needs them.

use std::collections::VecDeque;

use petgraph::graph::DiGraph;

/// Lists of items in one allocation, found by number.
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// `count` lists from items and their lists' numbers. Items keep their order.
    pub fn new(count: usize, numbered: Vec<(u32, T)>) -> Self {
        let mut starts = vec![0; count + 2];
        numbered.iter().for_each(|item| starts[item.0 as usize + 2] += 1);
        (0..count).for_each(|list| starts[list + 2] += starts[list + 1]);
        let mut items = numbered.first().map_or(Vec::new(), |first| vec![first.1; numbered.len()]);
        for (list, item) in numbered {
            let end = &mut starts[list as usize + 1];
            items[*end as usize] = item;
            *end += 1;
        }
        starts.pop();
        Self { starts, items }
    }

    /// The list of that number.
    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    pub(crate) fn into_all(self) -> Vec<T> {
        self.items
    }

    pub(crate) fn sort_each<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        for ends in self.starts.windows(2).filter(|ends| ends[1] - ends[0] > 1) {
            self.items[ends[0] as usize..ends[1] as usize].sort_unstable_by_key(&key);
        }
    }
}

/// Nodes that count from 0, and the successors of each.
pub struct Graph(Lists<u32>);

impl Graph {
    /// A graph of `count` nodes.
    pub fn new(count: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        Self(Lists::new(count, edges.into_iter().collect()))
    }

    fn count(&self) -> usize {
        self.0.starts.len() - 1
    }

    /// Where the edges from `node` lead.
    pub(crate) fn successors(&self, node: u32) -> &[u32] {
        self.0.get(node as usize)
    }

    /// For each node, a number that it shares with those in a loop with it. No edge leads to a lower
    /// number, and all are below the count of nodes.
    pub fn loops(&self) -> Vec<u32> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.count(), self.0.items.len());
        let nodes: Vec<_> = (0..self.count()).map(|_| graph.add_node(())).collect();
        for (from, &node) in (0..).zip(&nodes) {
            self.successors(from).iter().for_each(|&to| _ = graph.add_edge(node, to.into(), ()));
        }
        let mut numbers = vec![0; self.count()];
        // Unlike Tarjan's, this one needs no stack as deep as the longest path.
        for (number, members) in (0..).zip(petgraph::algo::kosaraju_scc(&graph).iter().rev()) {
            members.iter().for_each(|member| numbers[member.index()] = number);
        }
        numbers
    }

    /// For each node, the one of `starts` from which a path leads to it, if there is one.
    pub fn reached(&self, starts: impl IntoIterator<Item = u32>) -> Vec<Option<u32>> {
        let mut origins = vec![None; self.count()];
        let mut open: Vec<_> = starts.into_iter().collect();
        open.iter().for_each(|&start| origins[start as usize] = Some(start));
        while let Some(node) = open.pop() {
            for &next in self.successors(node) {
                if origins[next as usize].is_none() {
                    origins[next as usize] = origins[node as usize];
                    open.push(next);
                }
            }
        }
        origins
    }

    /// The nodes of a shortest path, with both of its ends. It is empty if there is none.
    pub(crate) fn path(&self, from: u32, to: u32) -> Vec<u32> {
        let mut before = foldhash::HashMap::from_iter([(from, None)]);
        let mut open = VecDeque::from([from]);
        while let Some(node) = open.pop_front().filter(|_| !before.contains_key(&to)) {
            for &next in self.successors(node) {
                before.entry(next).or_insert_with(|| {
                    open.push_back(next);
                    Some(node)
                });
            }
        }
        let end = before.contains_key(&to).then_some(to);
        let mut path: Vec<_> = std::iter::successors(end, |node| before[node]).collect();
        path.reverse();
        path
    }
}
