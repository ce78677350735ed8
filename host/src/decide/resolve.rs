//! The resolver. Nothing collides and there are no negative conditions, so a package can be
//! installed exactly when each of its needs has one choice that can be. That is a greatest fixed
//! point, which is why cycles are legal.
//!
//! Every package is assumed to work until one of its needs runs out of choices. Each need has a
//! cursor on its best choice not yet known to fail; when a package fails, the needs that rest on it
//! move on. Cursors only advance, so the work is linear in the part of the graph that is reached,
//! and there is no recursion.

use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::ops::Range;

/// A list that is nearly always short, and then needs no allocation.
pub type Few<T> = SmallVec<[T; 2]>;

/// The resolver's whole view of the world.
pub trait Universe {
    type Need: Clone + Eq + Hash;
    type Choice: Clone + Eq + Hash;
    /// What could meet a need, the best first. Asked once for each need that is reached.
    fn choices(&mut self, need: &Self::Need) -> Few<Self::Choice>;
    /// Asked once for each choice that is tried.
    fn needs(&mut self, choice: &Self::Choice) -> Vec<Self::Need>;
}

pub type NeedId = usize;
type AttemptId = usize;

struct NeedState<U: Universe> {
    need: U::Need,
    /// Its places in `choices` that are not known to fail. The first is the cursor.
    untried: Range<usize>,
    first_choice: usize,
    /// The attempt at the choice under the cursor.
    attempt: AttemptId,
    /// The tried choices that have this need.
    owners: Few<AttemptId>,
    is_exhausted: bool,
}

struct Attempt {
    /// Its places in `edges`.
    needs: Range<usize>,
    /// The needs whose cursors rest on it.
    watchers: Few<NeedId>,
    failed_by: Option<NeedId>,
}

/// The graph as far as it was explored. It holds the answer, and the reasons if there is none.
pub struct Resolution<U: Universe> {
    pub roots: Vec<NeedId>,
    needs: Vec<NeedState<U>>,
    need_ids: HashMap<U::Need, NeedId>,
    choices: Vec<U::Choice>,
    attempts: Vec<Attempt>,
    attempt_ids: HashMap<U::Choice, AttemptId>,
    edges: Vec<NeedId>,
    unsettled: Vec<NeedId>,
}

pub fn resolve<U: Universe>(universe: &mut U, roots: Vec<U::Need>) -> Resolution<U> {
    let mut graph = Resolution {
        roots: Vec::new(),
        needs: Vec::new(),
        need_ids: HashMap::default(),
        choices: Vec::new(),
        attempts: Vec::new(),
        attempt_ids: HashMap::default(),
        edges: Vec::new(),
        unsettled: Vec::new(),
    };
    graph.roots = roots
        .into_iter()
        .map(|need| graph.intern(universe, need))
        .collect();
    while let Some(need) = graph.unsettled.pop() {
        graph.settle(universe, need);
    }
    graph
}

impl<U: Universe> Resolution<U> {
    fn intern(&mut self, universe: &mut U, need: U::Need) -> NeedId {
        let new = match self.need_ids.entry(need) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(new) => new,
        };
        let id = self.needs.len();
        let need = new.key().clone();
        let first_choice = self.choices.len();
        self.choices.extend(universe.choices(&need));
        let untried = first_choice..self.choices.len();
        self.needs.push(NeedState {
            need,
            untried,
            first_choice,
            attempt: 0,
            owners: Few::new(),
            is_exhausted: false,
        });
        self.unsettled.push(id);
        *new.insert(id)
    }

    fn attempt(&mut self, universe: &mut U, choice: U::Choice) -> AttemptId {
        let id = self.attempts.len();
        let start = self.edges.len();
        let mut failed_by = None;
        let known = *self.attempt_ids.entry(choice.clone()).or_insert(id);
        if known != id {
            return known;
        }
        for need in universe.needs(&choice) {
            let need = self.intern(universe, need);
            self.edges.push(need);
            self.needs[need].owners.push(id);
            failed_by = failed_by.or(self.needs[need].is_exhausted.then_some(need));
        }
        self.attempts.push(Attempt {
            needs: start..self.edges.len(),
            failed_by,
            watchers: Few::new(),
        });
        id
    }

    /// Moves a need's cursor to its first choice that has not failed.
    fn settle(&mut self, universe: &mut U, need: NeedId) {
        while let Some(choice) = self.choice(need).cloned() {
            let attempt = self.attempt(universe, choice);
            if self.attempts[attempt].failed_by.is_none() {
                self.needs[need].attempt = attempt;
                return self.attempts[attempt].watchers.push(need);
            }
            self.needs[need].untried.start += 1;
        }
        self.needs[need].is_exhausted = true;
        for &owner in &self.needs[need].owners {
            let owner = &mut self.attempts[owner];
            owner.failed_by.get_or_insert(need);
            self.unsettled.extend(owner.watchers.drain(..));
        }
    }

    pub fn need(&self, id: NeedId) -> &U::Need {
        &self.needs[id].need
    }

    /// The choice that meets a need, unless none can.
    pub fn choice(&self, id: NeedId) -> Option<&U::Choice> {
        self.choices[self.needs[id].untried.clone()].first()
    }

    /// Each choice that was tried for a need and failed, with the need that it failed by.
    pub fn failures(&self, id: NeedId) -> impl Iterator<Item = (&U::Choice, NeedId)> {
        let tried = self.choices[self.needs[id].first_choice..self.needs[id].untried.start].iter();
        tried.filter_map(|choice| {
            Some((
                choice,
                self.attempts[*self.attempt_ids.get(choice)?].failed_by?,
            ))
        })
    }

    pub fn unmet_roots(&self) -> impl Iterator<Item = NeedId> {
        self.roots
            .iter()
            .copied()
            .filter(|&root| self.choice(root).is_none())
    }

    /// The choices that the met roots lead to, each with its needs in the order that the universe
    /// gave them.
    pub fn chosen(&self) -> Vec<(&U::Choice, &[NeedId])> {
        let mut is_listed = vec![false; self.attempts.len()];
        let mut pending: Vec<NeedId> = self.roots.iter().rev().copied().collect();
        let mut chosen = Vec::with_capacity(self.attempts.len());
        while let Some(need) = pending.pop() {
            let attempt = self.needs[need].attempt;
            if let Some(choice) = self.choice(need)
                && !std::mem::replace(&mut is_listed[attempt], true)
            {
                let needs = &self.edges[self.attempts[attempt].needs.clone()];
                pending.extend(needs.iter().rev());
                chosen.push((choice, needs));
            }
        }
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Graph {
        choices: Vec<Vec<usize>>,
        needs: Vec<Vec<usize>>,
        questions: usize,
    }

    impl Universe for Graph {
        type Need = usize;
        type Choice = usize;
        fn choices(&mut self, need: &usize) -> Few<usize> {
            self.questions += 1;
            Few::from_slice(&self.choices[*need])
        }
        fn needs(&mut self, package: &usize) -> Vec<usize> {
            self.needs[*package].clone()
        }
    }

    /// The union of every subset of packages that meets all its own needs.
    fn installable_by_brute_force(graph: &Graph) -> u32 {
        let packages = 0..graph.needs.len();
        let is_closed = |set: &u32| {
            let has = |package: &usize| set & (1 << package) != 0;
            packages
                .clone()
                .filter(has)
                .flat_map(|package| &graph.needs[package])
                .all(|&need| graph.choices[need].iter().any(has))
        };
        (0..1 << packages.len())
            .filter(is_closed)
            .fold(0, |union, set| union | set)
    }

    proptest::proptest! {
        #![proptest_config(crate::model::laws::seeded())]

        #[test]
        fn neither_order_nor_fewer_needs_makes_a_problem_harder(choices in lists(), needs in lists(), relieved in 0..SIZE) {
            let is_solvable = |choices: &[Vec<usize>], needs: &[Vec<usize>]| {
                let mut graph = Graph { choices: choices.to_vec(), needs: needs.to_vec(), questions: 0 };
                resolve(&mut graph, vec![0]).unmet_roots().count() == 0
            };
            let reversed: Vec<Vec<usize>> = choices.iter().map(|list| list.iter().rev().copied().collect()).collect();
            proptest::prop_assert_eq!(is_solvable(&reversed, &needs), is_solvable(&choices, &needs));
            let mut fewer = needs.clone();
            fewer[relieved].pop();
            proptest::prop_assert!(is_solvable(&choices, &fewer) || !is_solvable(&choices, &needs));
        }
    }

    const SIZE: usize = 6;

    fn lists() -> impl proptest::strategy::Strategy<Value = Vec<Vec<usize>>> {
        proptest::collection::vec(proptest::collection::vec(0..SIZE, 0..3), SIZE)
    }

    #[test]
    fn agrees_with_a_brute_force_oracle() {
        let mut met = 0;
        let mut unmet = 0;
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let packages = random.usize(1..9);
            let needs = random.usize(1..9);
            let mut lists = |count, below| {
                (0..count)
                    .map(|_| {
                        (0..random.usize(..4))
                            .map(|_| random.usize(..below))
                            .collect()
                    })
                    .collect()
            };
            let mut graph = Graph {
                choices: lists(needs, packages),
                needs: lists(packages, needs),
                questions: 0,
            };
            let installable = installable_by_brute_force(&graph);
            let resolution = resolve(&mut graph, vec![0]);
            let best = |need: usize| {
                graph.choices[need]
                    .iter()
                    .find(|&package| installable & (1 << package) != 0)
            };
            assert_eq!(
                resolution.choice(resolution.roots[0]),
                best(0),
                "seed {seed}"
            );
            for (&package, needs) in resolution.chosen() {
                let chosen: Vec<_> = needs.iter().map(|&need| resolution.choice(need)).collect();
                assert_eq!(
                    chosen,
                    graph.needs[package]
                        .iter()
                        .map(|&need| best(need))
                        .collect::<Vec<_>>(),
                    "seed {seed}"
                );
            }
            *(if best(0).is_some() {
                &mut met
            } else {
                &mut unmet
            }) += 1;
        }
        assert!(met > 500 && unmet > 500, "{met} met, {unmet} unmet");
    }

    #[test]
    fn a_chain_100_000_deep_resolves_and_fails_without_recursion() {
        const DEPTH: usize = 100_000;
        let choices = (0..DEPTH).map(|need| vec![need]).collect();
        let mut graph = Graph {
            choices,
            needs: (0..DEPTH).map(|at| vec![(at + 1) % DEPTH]).collect(),
            questions: 0,
        };
        assert_eq!(resolve(&mut graph, vec![0]).chosen().len(), DEPTH);
        assert_eq!(graph.questions, DEPTH);
        graph.choices[DEPTH - 1].clear();
        assert_eq!(resolve(&mut graph, vec![0]).unmet_roots().count(), 1);
    }

    #[test]
    fn what_is_not_reached_is_not_looked_at() {
        let mut graph = Graph {
            choices: vec![vec![0, 1], vec![]],
            needs: vec![vec![], vec![1]],
            questions: 0,
        };
        resolve(&mut graph, vec![0]);
        assert_eq!(graph.questions, 1);
    }
}
