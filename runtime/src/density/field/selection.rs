//! Finds the latent field in the graph.

use ssmc_ir::Family::{self, *};

use super::reach::{Reach, Variables};
use crate::calculus::{Expr, Id, Kind};
use crate::density::charts::Chart;
use crate::density::idioms::Information;
use crate::density::laws::{Term, information};
use crate::density::target::Target;
use crate::density::translate::{Factor, Formulas};
use crate::density::view::Block;

/// Each layer is standardised given those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    /// Not in the field.
    Free,
    /// States or random effects that are the scales of others, such as a trend's log variance.
    Scales,
    Field,
}

/// So many nodes whose priors read other unknowns count as states or random effects.
const FEWEST_STATES: usize = 3;
/// So many independent normals count as random effects that the text has standardised.
const FEWEST_EFFECTS: usize = 16;

#[derive(Default)]
struct Candidate {
    bit: Variables,
    count: usize,
    is_hierarchical: bool,
    is_normal: bool,
    is_barred: bool,
    /// What the arguments of its priors read, but for their locations.
    scales: Variables,
}

/// The arguments that are not a normal's mean, or what stands for that in another family.
fn scales<'a, 'b>(term: &'b Term<'a>) -> &'b [Expr<'a>] {
    let args = term.own_args();
    match term.family() {
        Some(Normal | NormalLogSd | LogNormal | StudentT | Laplace | Logistic) => &args[1..],
        Some(MultiNormal | MultiT | IntrinsicCar | ZeroSumCar) => &args[term.value.len()..],
        _ => &[],
    }
}

fn candidates(formulas: &Formulas, blocks: &[Block], reach: &Reach) -> Vec<Candidate> {
    let mut all: Vec<Candidate> = Vec::new();
    for (block, &bit) in blocks.iter().zip(&reach.variables) {
        let term = &formulas.factors[block.factor].term;
        let at = bit.trailing_zeros() as usize;
        all.resize_with(all.len().max(at + 1), || Candidate {
            is_normal: true,
            ..Candidate::default()
        });
        let own = &mut all[at];
        let is_car = matches!(term.family(), Some(IntrinsicCar));
        (own.bit, own.count) = (bit, own.count + 1);
        // A bound at another element of the same variable only puts the two in order.
        let read = |args: &[Expr]| reach.of_all(args.iter().copied());
        own.is_hierarchical |= block.swap.is_some()
            || is_car
            || read(term.shaping_args()) | read(&term.args) & !bit != 0;
        own.is_normal &= matches!(term.family(), Some(Normal | NormalLogSd | MultiNormal | Flat))
            && !block.chart.is_bounded();
        own.is_barred |= at + 1 == Variables::BITS as usize;
        own.scales |= reach.of_all(scales(term).iter().copied());
        // What multiplies a standard innovation is its scale.
        own.scales |= block.swap.as_ref().map_or(0, |swap| reach.of(swap.log_jacobian));
    }
    crate::sorting::sort_by_key(&mut all, |it| (!it.is_hierarchical, std::cmp::Reverse(it.count)));
    all
}

/// The variables that enter other than through a sum with one of `states`: as a factor of `field`, or
/// alone in a curved function. A Gaussian approximation that took them in would be a poor one.
fn curved(
    formulas: &Formulas,
    reach: &Reach,
    states: Variables,
    field: Variables,
) -> [Variables; 2] {
    let (nodes, [mut factors, mut arguments]) = (formulas.store.nodes(), [0; 2]);
    let alone = |id: Id| Some(reach.of_node(id)).filter(|own| own & states == 0).unwrap_or(0);
    for id in 0..nodes.all.len() as Id {
        for it in nodes.operands(id) {
            match nodes.get(id).kind {
                Kind::Sum => {
                    for (own, other) in [(it.left, it.right), (it.right, it.left)] {
                        factors |= if reach.of_node(other) & field != 0 { alone(own) } else { 0 };
                    }
                }
                Kind::Mark => {}
                _ => arguments |= alone(it.right),
            }
        }
    }
    [factors, arguments]
}

fn can_be_in_field(block: &Block, family: Option<Family>) -> bool {
    let is_known = matches!(
        family,
        Some(
            Normal
                | NormalLogSd
                | LogNormal
                | StudentT
                | Laplace
                | Logistic
                | Uniform
                | Flat
                | HalfFlat
        ) | Some(Gamma | InverseGamma | ChiSquared | Exponential | Weibull | Beta)
            | Some(MultiNormal | MultiT | IntrinsicCar)
    );
    is_known && matches!(block.chart, Chart::Between { .. })
}

/// The variables of the two layers, and those among them of which the approximation will miss some data.
fn choose(
    formulas: &Formulas,
    blocks: &[Block],
    reach: &Reach,
    barred: Variables,
) -> [Variables; 3] {
    let mut all = candidates(formulas, blocks, reach);
    all.iter_mut().for_each(|it| it.is_barred |= it.bit & barred != 0);
    let is_state =
        |it: &&Candidate| it.is_hierarchical && it.count >= FEWEST_STATES && !it.is_barred;
    let is_effect = |it: &&Candidate| !it.is_hierarchical && it.is_normal && !it.is_barred;
    let bits = |candidates: &mut dyn Iterator<Item = &Candidate>| {
        candidates.fold(0, |bits, it| bits | it.bit)
    };
    let states = bits(&mut all.iter().filter(is_state));
    let scales_of = |set: Variables| {
        all.iter().filter(|it| it.bit & set != 0).fold(0, |scales, it| scales | it.scales & !it.bit)
    };
    // A scale and a location in one term would have a joint mode at which the scale is zero.
    let beside_another = |term: &Term| {
        let own = reach.of_all(scales(term).iter().copied());
        if reach.of_term(term) & states & !own != 0 {
            own & !reach.of_all(term.value.iter().copied())
        } else {
            0
        }
    };
    let upper = states
        & formulas.factors.iter().fold(scales_of(states), |all, it| all | beside_another(&it.term));
    let mut field = states & !upper;
    let mut blind = reach.of_all(formulas.hidden_inputs());
    let mut weights = scales_of(states);
    let mut declarations = vec![false; formulas.tape.definition.declarations.len()];
    for factor in &formulas.factors {
        let declaration = formulas.tape.node(factor.node).declaration as usize;
        let is_new = !std::mem::replace(&mut declarations[declaration], true);
        if is_new
            && !factor.term.law.is_mass()
            && information(formulas.store, &factor.term).is_none()
        {
            blind |= reach.of_all(factor.term.args.iter().copied());
        }
        let own = reach.of_all(scales(&factor.term).iter().copied());
        weights |= if own & field == 0 { own } else { 0 };
    }
    for it in all.iter().filter(is_effect).filter(|it| it.count >= FEWEST_EFFECTS) {
        let [factors, _] = curved(formulas, reach, field, field);
        field |= it.bit & !(factors | scales_of(states) | blind);
    }
    // If the sums read the field in any other way, the approximation has none of them.
    if field & blind != 0 {
        let is_count = |it: &&Factor| matches!(it.information, Information::AtMost(_));
        blind |=
            reach.of_all(formulas.factors.iter().filter(is_count).flat_map(|it| it.term.inputs()));
    }
    let states = field;
    for it in
        all.iter().filter(|it| it.is_normal && !it.is_barred && (states | upper) & it.bit == 0)
    {
        if states != 0 && states & blind == 0 {
            let [factors, arguments] = curved(formulas, reach, states, field);
            field |= it.bit & !(factors | arguments | weights | blind);
        }
    }
    [upper & !scales_of(upper), field, blind | upper]
}

/// Gives each block its layer and its coordinates.
pub fn arrange(formulas: &Formulas, blocks: &mut [Block], reach: &Reach, absorbed: &[bool]) {
    let read = |by_walls: bool| {
        let factors = formulas.factors.iter().zip(absorbed).filter(|it| *it.1 == by_walls);
        reach.of_all(factors.flat_map(|it| &it.0.term.args).copied())
    };
    // A censored value lies against its bound, far from the centre of any approximation that does not know of that.
    let censored = read(true) & !read(false);
    let [scales, field, blind] = choose(formulas, blocks, reach, censored);
    for (block, &bit) in blocks.iter_mut().zip(&reach.variables) {
        let term = &formulas.factors[block.factor].term;
        // Without its data, a vague first state would be standardised by its prior.
        let is_adrift = bit & blind != 0
            && block.swap.is_none()
            && reach.of_all(term.args.iter().copied()) == 0;
        block.layer = match can_be_in_field(block, term.family()) && !is_adrift {
            true if bit & field != 0 => Layer::Field,
            true if bit & scales != 0 => Layer::Scales,
            _ => Layer::Free,
        };
    }
    // A layer's bounds and priors can read only what is standardised before it, or with it.
    let of = |blocks: &[Block], layer: Layer| {
        blocks
            .iter()
            .zip(&reach.variables)
            .filter(|it| it.0.layer == layer)
            .fold(0, |all, it| all | it.1)
    };
    let lower = of(blocks, Layer::Field);
    let reads_lower =
        |block: &Block| reach.of_term(&formulas.factors[block.factor].term) & lower != 0;
    if blocks.iter().any(|block| block.layer == Layer::Scales && reads_lower(block)) {
        blocks
            .iter_mut()
            .filter(|block| block.layer == Layer::Scales)
            .for_each(|block| block.layer = Layer::Field);
    }
    number(formulas, blocks);
}

/// Gives each block its coordinates, in the order of the layers.
pub fn number(formulas: &Formulas, blocks: &mut [Block]) {
    // Only the first free coordinates have a dense metric, so the small variables go first.
    let is_large = |block: &Block| {
        block.layer == Layer::Free
            && formulas.tape.layouts[formulas.tape.locate(block.cell).0].cells().len()
                > 2 * FEWEST_EFFECTS
    };
    let (mut order, mut next): (Vec<_>, _) =
        (blocks.iter().map(|block| (block.layer, is_large(block))).zip(0..).collect(), 0);
    crate::sorting::sort(&mut order);
    for (_, at) in order {
        let block: &mut Block = &mut blocks[at];
        block.coordinates = next..next + block.chart.dimension(block.placeholders.len());
        next = block.coordinates.end;
    }
}

/// For each free coordinate, whether a scale in the field's terms depends on it.
pub fn scale_coordinates(target: &Target) -> Vec<bool> {
    let Target { formulas, blocks, reach, .. } = target;
    let factors = [Layer::Scales, Layer::Field].map(|layer| target.factors_of(layer)).concat();
    let swaps = blocks.iter().filter_map(|block| Some(block.swap.as_ref()?.log_jacobian));
    let variables = reach.of_all(
        factors.iter().flat_map(|&at| scales(&formulas.factors[at].term)).copied().chain(swaps),
    );
    let mut is_scale = vec![false; target.span(Layer::Free).end];
    for (block, bit) in blocks.iter().zip(&reach.variables).filter(|it| it.0.layer == Layer::Free) {
        is_scale[block.coordinates.clone()].fill(bit & variables != 0);
    }
    is_scale
}
