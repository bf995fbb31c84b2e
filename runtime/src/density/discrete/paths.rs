//! Draws the summed nodes back, by retracing the forward algorithm's joins from last to first.

use rustc_hash::FxHashMap;

use crate::calculus::{Expr, Id};
use crate::evaluator::program::Span;
use crate::graph::tape::CellId;
use crate::random::Generator;

/// The history of a case.
#[derive(Clone, Copy, PartialEq)]
pub struct Link(u32);

impl Link {
    pub const START: Self = Self(u32::MAX);
}

enum Event {
    /// The unit's summed node at this place took this value.
    Assignment { before: Link, place: u32, value: f64 },
    /// One of these options led here.
    Choice(Span),
}

/// A history whose weight is a number times two of the outputs.
struct Alternative {
    link: Link,
    scale: f64,
    outputs: [u32; 2],
}

#[derive(Default)]
pub struct Paths {
    events: Vec<Event>,
    options: Vec<Alternative>,
    /// For each unit, its last link and the cells of its summed nodes.
    units: Vec<(Link, Vec<CellId>)>,
}

/// Writes the paths down, if they are wanted.
pub struct Trail<'a> {
    pub paths: Option<Paths>,
    /// The formulas whose values the paths need.
    pub outputs: Vec<Expr<'a>>,
    places: FxHashMap<Id, u32>,
}

impl<'a> Trail<'a> {
    pub(super) fn new(is_wanted: bool) -> Self {
        Self {
            paths: is_wanted.then(Paths::default),
            outputs: Vec::new(),
            places: FxHashMap::default(),
        }
    }

    fn record(&mut self, event: Event) -> Link {
        self.paths.as_mut().map_or(Link::START, |paths| {
            paths.events.push(event);
            Link(paths.events.len() as u32 - 1)
        })
    }

    pub(super) fn assignment(&mut self, before: Link, place: u32, value: f64) -> Link {
        self.record(Event::Assignment { before, place, value })
    }

    /// Each option comes with the two factors of its weight.
    pub(super) fn choice(&mut self, options: &[(Link, Expr<'a>, Expr<'a>)]) -> Link {
        let Some(paths) = &mut self.paths else { return Link::START };
        let start = paths.options.len();
        for &(link, a, b) in options {
            let outputs = [a, b].map(|factor| {
                *self.places.entry(factor.id).or_insert_with(|| {
                    self.outputs.push(Expr { scale: 1.0, ..factor });
                    self.outputs.len() as u32 - 1
                })
            });
            paths.options.push(Alternative { link, scale: a.scale * b.scale, outputs });
        }
        let options = Span::since(start, &paths.options);
        self.record(Event::Choice(options))
    }

    pub(super) fn finish(&mut self, last: Link, units: &[Vec<CellId>]) {
        self.paths
            .iter_mut()
            .for_each(|paths| paths.units.extend(units.iter().map(|it| (last, it.clone()))));
    }
}

impl Paths {
    /// Draws every summed node, given the values of the trail's outputs.
    pub fn draw(&self, outputs: &[f64], rng: &mut Generator, cells: &mut [f64]) {
        let weight = |it: &Alternative| {
            it.scale * outputs[it.outputs[0] as usize] * outputs[it.outputs[1] as usize]
        };
        for (last, own) in &self.units {
            let mut link = *last;
            while let Some(event) = self.events.get(link.0 as usize) {
                link = match *event {
                    Event::Assignment { before, place, value } => {
                        cells[own[place as usize] as usize] = value;
                        before
                    }
                    Event::Choice(options) => {
                        let options = &self.options[options.range()];
                        let mut left = rng.uniform() * options.iter().map(weight).sum::<f64>();
                        let mut possible = options.iter().filter(|option| weight(option) > 0.0);
                        let likely = possible.clone().next_back();
                        let chosen = possible.find(|option| {
                            left -= weight(option);
                            left <= 0.0
                        });
                        chosen.or(likely).map_or(Link::START, |option| option.link)
                    }
                };
            }
        }
    }
}
