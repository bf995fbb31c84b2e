//! One block of particles on its way through a step.

use super::tally::{Tally, copy_finite};
use crate::evaluator::registers::{Inputs, Registers, pad};

use crate::distributions::atom::ATOM;
use crate::engine::plan::Stage;
use crate::evaluator::program::{Code, Instruction, Random, Register};
use crate::lanes::{BLOCK, Lanes};
use crate::model::{Columns, Noise, Parameters};
use crate::random::Generator;
use crate::shuffles::gather;

/// What every block of a step reads.
pub struct Source<'a> {
    pub stage: &'a Stage<'a>,
    pub parameters: &'a Parameters<'a>,
    pub from: &'a Columns,
    pub ancestors: Option<&'a [u32]>,
    pub noise: &'a Noise<'a>,
}

pub struct Block<'a, 'b> {
    pub(super) source: &'a Source<'a>,
    pub registers: &'a mut Registers,
    /// The number of particles before this block.
    pub start: usize,
    pub(super) log_weights: &'a mut [f64],
    /// The step's columns then any side columns, and where this block starts in each.
    pub(super) to: &'a mut [&'b mut [f64]],
    pub(super) to_start: usize,
    pub(super) densities: &'a mut [f64; BLOCK],
    pub rng: &'a mut Generator,
    pub(super) tally: &'a mut Tally,
}

/// The randomness of one block.
pub enum Draws<'a> {
    /// From the block's generator.
    Fresh,
    /// Standard normals, and the next column to use.
    Given(&'a Columns, usize),
}

impl<'a> Block<'a, '_> {
    #[inline(always)]
    pub fn stage(&self) -> Stage<'a> {
        *self.source.stage
    }

    /// The number of particles, without padding.
    #[inline(always)]
    pub fn live(&self) -> usize {
        self.log_weights.len()
    }

    #[inline(always)]
    pub fn draws(&mut self) -> Draws<'a> {
        match *self.source.noise {
            Noise::Stream(stream) => {
                self.rng.restart(stream.child((self.start / BLOCK) as u64));
                Draws::Fresh
            }
            Noise::Given(normals) => Draws::Given(normals, 0),
        }
    }

    /// Readies the registers, running the prelude unless they already hold its results.
    #[inline(always)]
    pub(super) fn prepare(&mut self) {
        let stage = self.source.stage;
        self.registers.resize(self.live());
        let Parameters::Shared(theta) = *self.source.parameters else {
            return self.run_prelude(None);
        };
        let is_held = |(&at, &bits): (&usize, &u64)| theta[at].to_bits() == bits;
        let (id, held) = &self.registers.prelude_of;
        if *id != stage.id || !stage.binding.parameters.iter().zip(held).all(is_held) {
            self.run_prelude(Some(theta));
        }
    }

    #[inline(never)]
    fn run_prelude(&mut self, shared: Option<&[f64]>) {
        let stage = self.source.stage;
        stage.program.prelude.iter().for_each(|instruction| self.compute(instruction));
        let (id, held) = &mut self.registers.prelude_of;
        *id = shared.map_or(0, |theta| {
            held.clear();
            held.extend(stage.binding.parameters.iter().map(|&at| theta[at].to_bits()));
            stage.id
        });
    }

    /// Runs the body, leaving each draw and observation, with its place, to `random`.
    #[inline(always)]
    pub fn run(&mut self, mut random: impl FnMut(&mut Self, usize, &'a Instruction)) {
        for (at, instruction) in self.stage().program.body.iter().enumerate() {
            match instruction.code {
                Code::Draw(_) | Code::Observe(_) => random(self, at, instruction),
                _ => self.compute(instruction),
            }
        }
    }

    /// Runs an instruction that is not random.
    #[inline(always)]
    pub fn compute(&mut self, instruction: &Instruction) {
        let (source, register, rows) =
            (self.source, instruction.first, self.start..self.start + self.live());
        match &instruction.code {
            Code::Constant(bits) => self.registers.set_same(register, f64::from_bits(*bits)),
            Code::Row(at) => self.registers.set_same(register, source.stage.row[*at]),
            Code::Fixed(at) => self.registers.set_same(register, source.stage.binding.numbers[*at]),
            Code::Parameter(at) => match (*source.parameters, source.stage.binding.parameters[*at])
            {
                (Parameters::Shared(theta), at) => self.registers.set_same(register, theta[at]),
                (Parameters::PerParticle(swarm), at) => {
                    pad(&swarm.column(at)[rows], self.registers.write(register).1)
                }
            },
            Code::Column(at) => {
                let (column, out) = (source.from.column(*at), self.registers.write(register).1);
                match source.ancestors {
                    None => pad(&column[rows], out),
                    Some(ancestors) => gather(column, &ancestors[rows], out),
                }
            }
            Code::Compute(op) => {
                self.registers.compute(op, source.stage.program.inputs(instruction), instruction)
            }
            Code::Setup(_) | Code::Draw(_) | Code::Observe(_) => {}
        }
    }

    /// Draws a node from its law, or weighs an observation.
    #[inline]
    pub fn advance(&mut self, at: usize, instruction: &Instruction, draws: &mut Draws) {
        match &instruction.code {
            Code::Draw(random) => {
                self.draw(instruction, random, draws);
                self.check(at, instruction);
            }
            _ => self.score(at, instruction),
        }
    }

    /// Leaves the draw unchecked, for [`finish_checking`](Self::finish_checking).
    #[inline(always)]
    pub fn draw(&mut self, instruction: &Instruction, random: &Random, draws: &mut Draws) {
        let inputs = self.stage().program.inputs(instruction);
        match draws {
            Draws::Fresh if let (Some(law), &[a, b]) = (random.law.scalar(), inputs) => {
                let (from, out) = self.registers.write(instruction.first);
                law.sample_block(&[from.get(a), from.get(b)], self.rng, out);
            }
            _ => self.draw_any(instruction, random, draws),
        }
    }

    #[inline(never)]
    fn draw_any(&mut self, instruction: &Instruction, random: &Random, draws: &mut Draws) {
        if let Draws::Fresh = draws {
            let inputs = self.stage().program.inputs(instruction);
            return self.registers.draw(random, inputs, instruction, self.rng);
        }
        let (lanes, mut spare) =
            (self.registers.lanes(), std::mem::take(&mut self.registers.spare));
        spare.resize(spare.len().max(lanes * random.elements), 0.0);
        for column in spare.chunks_exact_mut(lanes).take(random.elements) {
            self.fill_normal(draws, column);
        }
        self.transform(instruction, random, &spare);
        self.registers.spare = spare;
    }

    pub fn fill_normal(&mut self, draws: &mut Draws, out: &mut [f64]) {
        match draws {
            Draws::Fresh => self.rng.fill_normal(out),
            Draws::Given(normals, next) => {
                pad(&normals.column(*next)[self.start..][..self.live()], out);
                *next += 1;
            }
        }
    }

    /// Sets a random node from standard normals, which lie a column after another in `normals`.
    pub fn transform(&mut self, instruction: &Instruction, random: &Random, normals: &[f64]) {
        let z: smallvec::SmallVec<[_; 8]> =
            normals.chunks_exact(self.registers.lanes()).take(random.elements).collect();
        let inputs = self.stage().program.inputs(instruction);
        let (from, mut out) = self.registers.write_all(instruction);
        from.with(inputs, |args| random.law.quantile_block(&z, args, &mut out));
    }

    /// Sets a random node to the values that its columns arrived with.
    pub fn take_given(&mut self, instruction: &Instruction) {
        let (program, live) = (self.stage().program, self.live());
        for (column, &register) in
            program.columns.iter().enumerate().take_while(|_| instruction.outputs > 0)
        {
            // A computed copy of the node shares its register, but arrives empty.
            if program.drawn_by[column].is_some()
                && instruction.written().contains(&(register as usize))
            {
                pad(&self.to[column][self.to_start..][..live], self.registers.write(register).1);
            }
        }
    }

    /// Takes the weight of each particle whose draw is not a finite number.
    pub fn check(&mut self, at: usize, instruction: &Instruction) {
        instruction.written().for_each(|register| self.check_register(at, register as Register));
    }

    /// The same for any register, on behalf of an instruction.
    pub fn check_register(&mut self, at: usize, register: Register) {
        self.registers.spread(register);
        let values = &self.registers.inputs().column(register)[..self.live()];
        if !copy_finite(values, &mut self.densities[..values.len()]) {
            self.reject(at, register);
        }
    }

    /// True if that is every particle.
    #[cold]
    fn reject(&mut self, at: usize, register: Register) -> bool {
        let values = self.registers.inputs().column(register);
        self.densities.iter_mut().zip(values).for_each(|(density, value)| *density = value * 0.0);
        self.tally.weigh(at, self.log_weights, self.densities);
        self.densities[..self.live()].iter().all(|density| density.is_nan())
    }

    /// The log density of an observation, or of the value that a random node now has.
    #[inline(always)]
    pub fn density(&mut self, instruction: &Instruction) -> &[f64] {
        let (from, out) = (self.registers.inputs(), &mut self.densities[..self.registers.lanes()]);
        let inputs = self.source.stage.program.inputs(instruction);
        match &instruction.code {
            Code::Observe(random)
                if let (Some(law), &[a, b, x]) = (random.law.scalar(), inputs)
                    && let args @ ([Lanes::Each(_), _] | [_, Lanes::Each(_)]) =
                        [from.get(a), from.get(b)] =>
            {
                law.log_density_block(from.get(x), &args, out);
            }
            _ => any_density(instruction, inputs, from, out),
        }
        out
    }

    /// Adds [`density`](Self::density) to the weights.
    #[inline(always)]
    pub fn score(&mut self, at: usize, instruction: &Instruction) {
        self.density(instruction);
        self.tally.weigh(at, self.log_weights, self.densities);
    }

    /// Adds these to the log weights, on behalf of an instruction.
    pub fn weigh(&mut self, at: usize, terms: &[f64]) {
        self.tally.weigh(at, self.log_weights, terms);
    }

    /// This block's part of a side column.
    pub fn side(&mut self, column: usize) -> &mut [f64] {
        let (column, live) = (self.stage().program.columns.len() + column, self.live());
        &mut self.to[column][self.to_start..][..live]
    }

    /// Copies a register to a side column.
    pub fn export(&mut self, register: Register, column: usize) {
        self.store(register, self.stage().program.columns.len() + column);
    }

    #[inline(always)]
    fn store(&mut self, register: Register, column: usize) {
        let live = self.live();
        self.registers
            .inputs()
            .get(register)
            .copy_to(&mut self.to[column][self.to_start..][..live]);
    }

    /// Writes the new particles out.
    #[inline]
    pub fn finish(&mut self) {
        for (column, &register) in self.stage().program.columns.iter().enumerate() {
            self.store(register, column);
        }
    }

    /// [`finish`](Self::finish), and [`check`](Self::check) on every draw in the same pass.
    #[inline(always)]
    pub fn finish_checking(&mut self) {
        let (program, live) = (self.stage().program, self.live());
        for (column, (&register, &drawn_by)) in
            program.columns.iter().zip(&program.drawn_by).enumerate()
        {
            let Some(at) = drawn_by else {
                self.store(register, column);
                continue;
            };
            let values = &self.registers.inputs().column(register)[..live];
            if !copy_finite(values, &mut self.to[column][self.to_start..][..live]) {
                let all = self.reject(at, register);
                // A later node may have met the bad value first, but it is the draw that is at fault.
                let blame = |blamed: Option<usize>| blamed.map(|blamed| blamed.min(at));
                self.tally.first_invalid = blame(self.tally.first_invalid);
                if all {
                    self.tally.extinct = blame(self.tally.extinct);
                }
            }
        }
    }
}

#[inline(never)]
fn any_density(instruction: &Instruction, inputs: &[Register], from: Inputs, out: &mut [f64]) {
    match &instruction.code {
        Code::Observe(random) => from.with(inputs, |lanes| {
            let (args, x) = lanes.split_at(lanes.len() - random.elements);
            if lanes.iter().all(|lanes| matches!(lanes, Lanes::Same(_))) {
                random.law.log_density_block(x, args, &mut out[..1]);
                let density = out[0];
                out.fill(density);
            } else {
                random.law.log_density_block(x, args, out);
            }
        }),
        Code::Draw(random) => {
            let x: smallvec::SmallVec<[_; 8]> =
                instruction.written().map(|at| from.get(at as Register)).collect();
            from.with(inputs, |args| random.law.log_density_block(&x, args, out));
            // A draw lands on an infinite density only if that is a point mass, of a user's own law.
            if random.law.law.family().is_none() {
                out.iter_mut()
                    .filter(|density| **density == f64::INFINITY)
                    .for_each(|density| *density = ATOM);
            }
        }
        _ => out.fill(0.0),
    }
}
