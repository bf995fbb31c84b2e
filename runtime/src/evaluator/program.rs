//! Programs: lists of instructions, each of which writes registers of its own.

use std::collections::HashMap;
use std::ops::Range;

use ssmc_ir::Primitive;

use super::law::Applied;
use super::op::Op;

/// A column of scratch space. Each is written by one instruction, and comes after that one's inputs.
pub type Register = u32;

/// A stretch of a list.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    /// From `start` to the present end of `list`.
    pub fn since<T>(start: usize, list: &[T]) -> Self {
        Self::new(start..list.len())
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One use of a law.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Random {
    pub law: Applied,
    /// How many numbers its value has.
    pub elements: usize,
    /// Its number among the program's draws and observations, which no pass changes.
    pub site: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Code {
    /// The bits of a number.
    Constant(u64),
    /// One of the unit's own numbers.
    Fixed(usize),
    /// One of the parameters that the unit reads.
    Parameter(usize),
    /// Stands, in a draft, for all that computes a cell from the parameters.
    Setup(u32),
    /// One of the step's own data.
    Row(usize),
    /// A column of the particles before the step.
    Column(usize),
    Compute(Op),
    Draw(Random),
    /// Its inputs are the law's arguments, then the observed value.
    Observe(Random),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub code: Code,
    pub inputs: Span,
    /// It writes the registers from this one on.
    pub first: Register,
    pub outputs: u32,
}

impl Instruction {
    pub fn written(&self) -> Range<usize> {
        self.first as usize..(self.first + self.outputs) as usize
    }

    pub fn random(&self) -> Option<&Random> {
        if let Code::Draw(random) | Code::Observe(random) = &self.code {
            Some(random)
        } else {
            None
        }
    }
}

/// A column of the particles after a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Output {
    pub register: Register,
    /// False for a computed copy of a draw, which shares its register.
    pub drawn: bool,
}

/// A program before it is simplified.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Draft {
    /// How many of the first registers its caller fills.
    pub given: u32,
    pub instructions: Vec<Instruction>,
    pub operands: Vec<Register>,
    pub columns: Vec<Output>,
    /// What its caller reads, apart from columns.
    pub results: Vec<Register>,
    pub registers: u32,
}

impl Draft {
    /// Adds an instruction, and gives its first output.
    pub fn push(&mut self, code: Code, inputs: &[Register], outputs: u32) -> Register {
        let start = self.operands.len();
        inputs.iter().for_each(|&input| self.operands.push(input));
        let (first, inputs) = (self.registers, Span::since(start, &self.operands));
        self.registers += outputs;
        self.instructions.push(Instruction { code, inputs, first, outputs });
        first
    }

    /// `==`, but quicker for the drafts of steps: a library's comparison of two empty lists can take 100 ns.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.given, &self.instructions, &self.columns)
            == (other.given, &other.instructions, &other.columns)
            && self.operands.iter().eq(&other.operands)
            && self.results.iter().eq(&other.results)
    }

    /// Starts afresh, with so many registers that the caller fills.
    pub fn restart(&mut self, given: usize) {
        self.instructions.clear();
        self.operands.clear();
        self.columns.clear();
        self.results.clear();
        (self.given, self.registers) = (given as u32, given as u32);
    }

    /// The instructions that are random, or that something needs.
    fn needed(&self) -> Vec<&Instruction> {
        let mut used = vec![false; self.registers as usize];
        self.columns.iter().for_each(|column| used[column.register as usize] = true);
        self.results.iter().for_each(|&result| used[result as usize] = true);
        let mut needed = Vec::new();
        for instruction in self.instructions.iter().rev() {
            if instruction.random().is_some() || used[instruction.written()].contains(&true) {
                let inputs = &self.operands[instruction.inputs.range()];
                inputs.iter().for_each(|&input| used[input as usize] = true);
                needed.push(instruction);
            }
        }
        needed.reverse();
        needed
    }
}

/// A draft in which repeated work is done once.
#[derive(Default)]
struct Simplified {
    draft: Draft,
    seen: HashMap<(Code, u32, Vec<Register>), Register>,
}

impl Simplified {
    /// A kernel that was not compiled becomes an instruction for each term of its formula.
    fn push(&mut self, code: Code, inputs: &[Register], outputs: u32) -> Register {
        if let Code::Compute(Op::Map(kernel)) = &code
            && kernel.0.native.is_none()
            && let Some(value) = kernel.0.fold(inputs, self, Self::number, Self::apply)
        {
            return value;
        }
        let Self { draft, seen } = self;
        let entry = seen.entry((code, outputs, inputs.to_vec()));
        *entry.or_insert_with_key(|(code, ..)| draft.push(code.clone(), inputs, outputs))
    }

    fn number(&mut self, value: f64) -> Register {
        self.push(Code::Constant(value.to_bits()), &[], 1)
    }

    fn apply(&mut self, primitive: Primitive, operands: &[Register]) -> Register {
        self.push(Code::Compute(Op::primitive(primitive)), operands, 1)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Program {
    /// What depends only on the parameters. A step does not run it again until they change.
    pub prelude: Vec<Instruction>,
    pub body: Vec<Instruction>,
    operands: Vec<Register>,
    pub columns: Vec<Register>,
    /// For each column that is drawn, the place in the body of its draw.
    pub drawn_by: Vec<Option<usize>>,
    pub results: Vec<Register>,
    pub registers: usize,
}

impl Program {
    /// Drops what nothing uses, computes repeated work once, and sets the prelude apart.
    pub fn new(draft: &Draft) -> Self {
        let mut simple = Simplified::default();
        simple.draft.restart(draft.given as usize);
        let mut renamed: Vec<_> = (0..draft.registers).collect();
        for instruction in draft.needed() {
            let inputs = draft.operands[instruction.inputs.range()].iter();
            let inputs: Vec<_> = inputs.map(|&input| renamed[input as usize]).collect();
            let first = simple.push(instruction.code.clone(), &inputs, instruction.outputs);
            renamed[instruction.written()]
                .iter_mut()
                .zip(first..)
                .for_each(|(old, new)| *old = new);
        }

        let Draft { instructions, operands, registers, .. } = simple.draft;
        let mut steady = vec![false; registers as usize];
        let (prelude, body): (Vec<_>, Vec<_>) = instructions.into_iter().partition(|instruction| {
            let inputs = &operands[instruction.inputs.range()];
            let early = match instruction.code {
                Code::Constant(_) | Code::Fixed(_) | Code::Parameter(_) => true,
                Code::Compute(_) => inputs.iter().all(|&input| steady[input as usize]),
                _ => false,
            };
            steady[instruction.written()].fill(early);
            early
        });
        let drawn_by = |column: &Output| {
            let register = renamed[column.register as usize];
            column.drawn.then(|| body.partition_point(|it| it.first + it.outputs <= register))
        };
        Self {
            drawn_by: draft.columns.iter().map(drawn_by).collect(),
            columns: draft.columns.iter().map(|column| renamed[column.register as usize]).collect(),
            results: draft.results.iter().map(|&result| renamed[result as usize]).collect(),
            prelude,
            body,
            operands,
            registers: registers as usize,
        }
    }

    /// The program as a draft to add to, with the same registers.
    pub fn draft(&self) -> Draft {
        let output = |(&register, by): (_, &Option<_>)| Output { register, drawn: by.is_some() };
        Draft {
            instructions: [&self.prelude[..], &self.body].concat(),
            operands: self.operands.clone(),
            columns: self.columns.iter().zip(&self.drawn_by).map(output).collect(),
            registers: self.registers as u32,
            ..Draft::default()
        }
    }

    #[inline(always)]
    pub fn inputs(&self, instruction: &Instruction) -> &[Register] {
        &self.operands[instruction.inputs.range()]
    }

    pub fn draws(&self) -> impl Iterator<Item = (&Instruction, &Random)> {
        self.body.iter().filter_map(|instruction| match &instruction.code {
            Code::Draw(random) => Some((instruction, random)),
            _ => None,
        })
    }

    pub fn observations(&self) -> impl Iterator<Item = (&Instruction, &Random)> {
        self.body.iter().filter_map(|instruction| match &instruction.code {
            Code::Observe(random) => Some((instruction, random)),
            _ => None,
        })
    }

    /// The arguments of a draw or an observation, and the observed value.
    #[inline(always)]
    pub fn arguments(&self, instruction: &Instruction) -> (&[Register], &[Register]) {
        let inputs = self.inputs(instruction);
        match &instruction.code {
            Code::Observe(random) => inputs.split_at(inputs.len() - random.elements),
            _ => (inputs, &[]),
        }
    }
}
