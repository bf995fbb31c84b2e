//! From the analysed model to the description that the runtime links.

mod context;
mod expression;
mod formula;
mod scale;

use ssmc_ir::{self as ir, Family, Law, List, Source};

pub(crate) use context::Context;
pub(crate) use expression::KernelNote;
use expression::Lowerer;

use crate::procedure::{Action, Procedure, Statement};
use crate::program::{Origin, Rule, Scope};

/// The model under a name, and a note for each of its kernels.
pub(crate) fn definition(name: &str, context: Context) -> (ir::Definition, Vec<KernelNote>) {
    let Context { program, facts } = context;
    let mut lowerer = Lowerer::new(context);
    let seed = program.declarations.iter().any(|it| it.draws_data()).then(|| ir::Variable {
        name: crate::SEED.into(),
        rank: 0,
        source: Source::Seed,
        time_axis: None,
        state: false,
        delay: 0,
    });
    let definition = ir::Definition {
        name: name.to_owned().into(),
        fingerprint: program.fingerprint,
        variables: (0..program.variables.len())
            .map(|at| lowerer.variable(at))
            .chain(seed)
            .collect(),
        declarations: (0..program.declarations.len()).map(|at| lowerer.declaration(at)).collect(),
        procedures: program
            .procedures
            .iter()
            .map(|procedure| lowerer.procedure(procedure))
            .collect(),
        kernels: lowerer.kernels.into(),
        laws: lowerer.laws.into(),
        final_time: facts.final_time,
        linear: facts.linear.clone().into(),
        unread: facts.unread.iter().map(|note| note.clone().into()).collect(),
        lacks: facts
            .lacks
            .iter()
            .map(|(lacked, reason)| (*lacked, reason.clone().into()))
            .collect(),
    };
    (definition, lowerer.notes)
}

impl<'a> Lowerer<'a> {
    fn variable(&mut self, at: usize) -> ir::Variable {
        let Context { program, facts } = self.context;
        let variable = &program.variables[at];
        ir::Variable {
            name: variable.name.clone().into(),
            rank: variable.rank,
            source: match &variable.origin {
                Origin::Data(extents) => Source::Data(extents.clone().into()),
                Origin::Size => Source::Size,
                _ => Source::Declared(variable.shape().map(|shape| self.list(shape))),
            },
            time_axis: facts.time_axis[at],
            state: facts.state[at],
            delay: facts.delay[at],
        }
    }

    fn declaration(&mut self, at: usize) -> ir::Declaration {
        let Context { program, facts } = self.context;
        let declaration = &program.declarations[at];
        self.names = program.loops(declaration).iter().map(|over| &*over.index).collect();
        let scope = |&scope: &usize| match &program.scopes[scope] {
            Scope::Loop(over) => ir::Scope::Loop(
                over.index.clone().into(),
                self.expression(&over.from),
                self.expression(&over.to),
            ),
            Scope::When(condition) => ir::Scope::When(self.expression(condition)),
        };
        ir::Declaration {
            text: declaration.text.clone().into(),
            line: declaration.line,
            scopes: declaration.scopes.iter().map(scope).collect(),
            time_loop: facts.time_loop[at],
            target: self.reference(declaration.target.variable, &declaration.target.indices),
            rule: self.rule(at, &declaration.rule),
            filtered: facts.filtered[at],
            censored: facts.censored[at],
        }
    }

    fn rule(&mut self, at: usize, rule: &Rule) -> ir::Rule {
        let (law, arguments) = match rule {
            Rule::Data(value) => return ir::Rule::Data(self.expression(value)),
            Rule::Computed(value) => return ir::Rule::Computed(self.expression(value)),
            Rule::Random(law, arguments) => (*law, arguments),
        };
        let role = self.context.facts.role[at].expect("a random declaration has a role");
        let log_sd = (law == Law::Plain(Family::Normal))
            .then(|| scale::log_sd(self.context, at, &arguments[1]));
        let (law, arguments) = match log_sd.flatten() {
            Some(log_sd) => (Law::Plain(Family::NormalLogSd), self.list([&arguments[0], &log_sd])),
            None => (law, self.list(arguments)),
        };
        ir::Rule::Random(role, self.law(law), arguments)
    }

    fn procedure(&mut self, procedure: &'a Procedure) -> ir::Procedure {
        (self.names, self.in_function) =
            (procedure.locals.iter().map(String::as_str).collect(), true);
        ir::Procedure {
            name: procedure.name.clone().into(),
            locals: procedure.locals.iter().map(|local| local.clone().into()).collect(),
            structural: (0..procedure.defaults.len())
                .map(|at| procedure.structural >> at & 1 == 1)
                .collect(),
            body: self.block(&procedure.body),
        }
    }

    fn block(&mut self, block: &[Statement]) -> List<ir::Statement> {
        let statement = |Statement { text, action }: &Statement| ir::Statement {
            text: text.clone().into(),
            action: self.action(action),
        };
        block.iter().map(statement).collect()
    }

    fn action(&mut self, action: &Action) -> ir::Action {
        match action {
            Action::Assign(target, value) => ir::Action::Assign(
                self.reference(target.local, &target.indices),
                self.expression(value),
            ),
            Action::Draw(target, law, arguments) => ir::Action::Draw(
                self.reference(target.local, &target.indices),
                self.law(*law),
                self.list(arguments),
            ),
            Action::Branch(condition, [yes, no]) => {
                ir::Action::Branch(self.expression(condition), self.block(yes), self.block(no))
            }
            Action::Repeat { index, ends: [from, to], reversed, body } => ir::Action::Repeat {
                index: *index,
                from: self.expression(from),
                to: self.expression(to),
                reversed: *reversed,
                body: self.block(body),
            },
            Action::Return(value) => ir::Action::Return(self.expression(value)),
        }
    }
}
