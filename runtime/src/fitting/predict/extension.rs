//! Checks that a longer model only adds to the fitted one, so that the posterior is its posterior too.

use super::latent::Source;
use super::target::counterpart;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::joint::{Joint, Mode, is_absent};
use crate::graph::tape::{Action, CellId, NodeId, Tape};
use crate::random::{Generator, Stream};

/// The sets of values at which the two models are compared.
const TRIALS: usize = 3;

/// Whether a node adds a term to the likelihood.
fn weighs(tape: &Tape, node: NodeId) -> bool {
    let is_mass = |action: &Action| matches!(action, Action::Random(law, _) if law.is_mass());
    tape.role(node).is_some()
        && (tape.targets(node).iter().any(|&cell| tape.given(cell).is_some())
            || tape.instructions(node).iter().any(|it| is_mass(&it.action)))
}

/// Gives every cell some value, and lists the arguments of each random node's distribution there.
#[inline]
fn arguments(graph: &Graph, cells: &mut [f64], rng: &mut Generator) -> Vec<Vec<f64>> {
    let (tape, mut all) = (graph.tape(), vec![Vec::new(); graph.tape().nodes.len()]);
    Joint::new(tape, &tape.order, Mode::Draw, &mut |cell| cell).run(cells, &mut |terms, cells| {
        let lanes = terms.pick(cells, &|_, value| is_absent(value));
        if terms.law.law.has_draw() {
            terms.draw(&lanes, rng, cells);
        }
        // A vague prior gives values at which any two formulas overflow alike.
        for slot in lanes.iter().flat_map(|&lane| terms.slots(lane as usize)) {
            let cell = &mut cells[slot as usize];
            *cell = if cell.abs() < 100.0 { *cell } else { 1.0 };
        }
        true
    });
    Joint::new(tape, &tape.order, Mode::Score, &mut |cell| cell).run(cells, &mut |terms, _| {
        for (lane, &node) in terms.nodes.iter().enumerate() {
            all[node as usize].extend(terms.arguments(lane));
        }
        true
    });
    all
}

fn are_alike(a: &[f64], b: &[f64]) -> bool {
    let is_near = |(a, b): (&f64, &f64)| {
        a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= 1e-9 * a.abs().min(b.abs())
    };
    a.len() == b.len() && a.iter().zip(b).all(is_near)
}

#[inline]
pub fn check(source: &Source, longer: &Graph, stream: Stream) -> Result<()> {
    let (old, new) = (source.graph.tape(), longer.tape());
    let refit = "to learn from other observations, fit the model to them";
    for &node in new.order.iter().filter(|&&node| weighs(new, node)) {
        for &cell in new.targets(node) {
            let was = counterpart(new, cell, old).map(|cell| old.given(cell));
            if was != Some(new.given(cell)) {
                let problem = format!(
                    "is observed or censored in the forecast's data, and was not so in the fit's; leave \
                     it missing, or, {refit}"
                );
                return Err(Error::value(new.element(cell), problem));
            }
        }
    }

    let observed = old.order.iter().filter(|&&node| weighs(old, node));
    let fitted = source.settled().chain(observed.flat_map(|&node| old.targets(node)).copied());
    let pair = |cell: CellId| {
        let own = counterpart(old, cell, new).filter(|&own| new.given(own) == old.given(cell));
        let problem =
            || format!("is in the fit, but the forecast's data drop or change it; {refit}");
        Ok((cell, own.ok_or_else(|| Error::value(old.element(cell), problem()))?))
    };
    let pairs = fitted.map(pair).collect::<Result<Vec<_>>>()?;

    for trial in 0..TRIALS {
        let rng = &mut stream.child(trial as u64).generator();
        let (mut before, mut after) = (source.graph.nodes(), longer.nodes());
        before.set_theta(&source.thetas[trial * source.thetas.len() / TRIALS]);
        let then = arguments(&source.graph, &mut before.cells, rng);
        pairs
            .iter()
            .for_each(|&(cell, own)| after.cells[own as usize] = before.cells[cell as usize]);
        let now = arguments(longer, &mut after.cells, rng);
        for &(cell, own) in &pairs {
            let owners = old.cells[cell as usize].owner.zip(new.cells[own as usize].owner);
            let Some((node, own)) = owners else { continue };
            let declaration = old.declaration(node);
            if declaration.text != new.declaration(own).text
                || !are_alike(&then[node as usize], &now[own as usize])
            {
                let problem = format!(
                    "has another distribution once the model is made longer (line {}, `{}`), so the fit \
                     does not hold for it; the usual cause is a formula that reads the final time or a \
                     whole series, such as a covariate's mean. Give that number as data, or fit again to \
                     data that end in missing values",
                    declaration.line, declaration.text
                );
                return Err(Error::value(old.name(node), problem));
            }
        }
    }
    Ok(())
}
