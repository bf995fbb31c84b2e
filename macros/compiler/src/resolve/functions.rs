//! The functions of the text: their order, and calls to them.

use ssmc_ir::{Law, Written};

use super::Resolver;
use super::calls::mismatch;
use crate::diagnostic::{Code, Diagnostic, count};
use crate::expr::Expr;
use crate::procedure::Rank;
use crate::syntax::tree::{Action, Call, Function, Kind, Name, Right};
use crate::tables::{composed, distributions};

/// The name of the function that draws from the distribution whose density is `density`.
fn draw_of(density: &str) -> Option<String> {
    density.strip_prefix('d').map(|rest| format!("r{rest}"))
}

/// The same, if that function alone would define the distribution. A built-in one needs a density to override it.
pub(super) fn lone_draw_of(density: &str) -> Option<String> {
    let is_built_in = distributions::find(density).is_some() || composed::find(density).is_some();
    draw_of(density).filter(|_| !is_built_in)
}

/// The functions of the text that one calls, by position, each with the place of the call.
fn callees<'a>(function: &'a Function, all: &[&Function]) -> Vec<(usize, &'a Name)> {
    let find = |name: &str| all.iter().position(|other| other.name.text == name);
    let (mut statements, mut exprs) = (Vec::from_iter(&function.body), Vec::new());
    let mut found = Vec::new();
    while let Some(statement) = statements.pop() {
        if let Action::Set(target, _) = &statement.action {
            exprs.extend(target.indices.iter().flatten());
        }
        match &statement.action {
            Action::Set(_, Right::Computed(value)) | Action::Value(value) => exprs.push(value),
            Action::Set(_, Right::Random(call, truncation)) => {
                let density = find(&call.name.text);
                let draw = if density.is_some() { draw_of } else { lone_draw_of };
                let draw = draw(&call.name.text).and_then(|draw| find(&draw));
                found.extend(density.into_iter().chain(draw).map(|at| (at, &call.name)));
                exprs.extend(call.values());
                exprs.extend(truncation.iter().flat_map(|it| it.bounds.iter().flatten()));
            }
            Action::Branch(condition, branches) => {
                exprs.push(condition);
                statements.extend(branches.iter().flatten());
            }
            Action::Repeat { ends, body, .. } => {
                exprs.extend(ends.iter());
                statements.extend(body);
            }
        }
    }
    while let Some(expr) = exprs.pop() {
        if let Kind::Call(call @ Call { implied: false, .. }) = &expr.kind {
            found.extend(find(&call.name.text).map(|at| (at, &call.name)));
        }
        exprs.extend(expr.children());
    }
    found
}

impl<'a> Resolver<'a> {
    /// Resolves each function after those that it calls.
    pub(super) fn define_functions(&mut self) {
        let mut all: Vec<&Function> = Vec::new();
        for function in &self.body.functions {
            let Name { text, span } = &function.name;
            let first = all.iter().find(|other| other.name.text == *text).map(|it| it.name.span);
            match first.or(self.import(text).map(|at| self.program.imports[at].name.span)) {
                None => all.push(function),
                Some(first) => {
                    let error = Diagnostic::new(
                        Code::Function,
                        *span,
                        format!("`{text}` is defined twice"),
                    );
                    self.fail(error.related(first, "first here").help("rename one of the two"));
                }
            }
        }
        self.functions = all.iter().map(|function| (&*function.name.text, None)).collect();
        let calls: Vec<_> = all.iter().map(|function| callees(function, &all)).collect();
        let (mut begun, mut done) = (vec![false; all.len()], vec![false; all.len()]);
        for root in 0..all.len() {
            let mut path = vec![(root, calls[root].iter())];
            while let Some((caller, rest)) = path.last_mut().filter(|_| !done[root]) {
                let caller = *caller;
                begun[caller] = true;
                match rest.find(|(callee, _)| !done[*callee]) {
                    Some(&(callee, call)) if begun[callee] => {
                        self.fail(recursion(&all[caller].name, &all[callee].name, call));
                    }
                    Some(&(callee, _)) => path.push((callee, calls[callee].iter())),
                    None => {
                        let procedure = self.procedure(all[caller]);
                        self.functions.insert(&all[caller].name.text, procedure);
                        done[caller] = true;
                        path.pop();
                    }
                }
            }
        }
    }

    /// The procedure of a name. If it has none, its mistake has been reported.
    fn callee(&mut self, name: &str) -> Option<usize> {
        let procedure = self.functions.get(name).copied().flatten();
        self.failures += usize::from(procedure.is_none());
        procedure
    }

    /// A call's arguments in the order of the procedure's, of which it leaves out the first `skip`.
    fn written_arguments(
        &mut self,
        call: &Call,
        procedure: usize,
        skip: usize,
    ) -> Option<Vec<Expr>> {
        let procedure = &self.program.procedures[procedure];
        let defaults = procedure.defaults[skip..].to_vec();
        let form: Vec<_> =
            procedure.locals[skip..][..defaults.len()].iter().map(String::as_str).collect();
        let mut unnamed = call.arguments.iter().filter(|argument| argument.name.is_none());
        let given = |slot: &&str| {
            let named = call
                .arguments
                .iter()
                .find(|it| it.name.as_ref().is_some_and(|name| name.text == *slot));
            named.or_else(|| unnamed.next())?.value.as_ref()
        };
        let values: Vec<_> = form.iter().map(given).collect();
        let lacks = values
            .iter()
            .zip(&defaults)
            .any(|(value, default)| value.is_none() && default.is_none());
        if lacks || values.iter().flatten().count() != call.arguments.len() {
            let error = mismatch(call, &[&form]);
            return self.refuse(call, error);
        }
        let lower = |(value, default): (Option<_>, Option<f64>)| {
            value.map(|value| self.expression(value)).or(default.map(Expr::Number))
        };
        values.into_iter().zip(defaults).map(lower).collect()
    }

    pub(super) fn written_function(&mut self, call: &Call) -> Option<Expr> {
        let at = self.callee(&call.name.text)?;
        let arguments = self.written_arguments(call, at, 0)?;
        let procedure = &self.program.procedures[at];
        let (structural, mut rank) = (procedure.structural, 0);
        if let Some(caller) = &mut self.frame {
            caller.draws |= procedure.draws;
        } else if procedure.draws {
            let message =
                format!("`{}` draws random values, so it cannot compute a node", call.name.text);
            let help = "write its log density as `dname` and this function as `rname`, and use `~ dname(..)`";
            self.fail(Diagnostic::new(Code::Function, call.name.span, message).help(help));
        } else {
            let ranks = arguments.iter().map(Expr::rank).collect();
            rank = procedure.follow(&Rank(&self.program.procedures), ranks);
        }
        Some(Expr::Apply { procedure: at, rank, structural, arguments })
    }

    pub(super) fn written_distribution(&mut self, call: &Call) -> Option<(Law, Vec<Expr>)> {
        let name = &call.name.text;
        let density = self.callee(name)?;
        let draw = match draw_of(name).filter(|draw| self.functions.contains_key(&**draw)) {
            Some(draw) => Some(self.callee(&draw)?),
            None => None,
        };
        if let Some((problem, help)) = self.objection(density, draw) {
            let message = format!("`{name}` cannot be a distribution: {problem}");
            return self
                .refuse(call, Diagnostic::new(Code::Function, call.name.span, message).help(help));
        }
        let support = self.program.procedures[density].support;
        let (bounds, integer) = (support.map(|it| it.bounds), support.is_some_and(|it| it.integer));
        let law = Law::Written(Written { density: Some(density), draw, bounds, integer });
        Some((law, self.written_arguments(call, density, 1)?))
    }

    /// A distribution that the text can only draw from.
    pub(super) fn drawn_distribution(&mut self, call: &Call) -> Option<(Law, Vec<Expr>)> {
        let draw = self.callee(&lone_draw_of(&call.name.text)?)?;
        let law = Written { density: None, draw: Some(draw), bounds: None, integer: false };
        Some((Law::Written(law), self.written_arguments(call, draw, 0)?))
    }

    /// Why these functions make no distribution, with the remedy.
    fn objection(&self, density: usize, draw: Option<usize>) -> Option<(String, &'static str)> {
        let density = &self.program.procedures[density];
        let Some((_, own)) = density.locals[..density.defaults.len()].split_first() else {
            return Some(("it has no argument".into(), "a log density takes the value first"));
        };
        if own.iter().any(|name| name == "log") {
            return Some((
                "it has an argument `log`".into(),
                "remove it, and always return the log density",
            ));
        }
        if density.draws {
            return Some((
                "it draws random values".into(),
                "write the density as `dname`, and the draw as `rname`",
            ));
        }
        let draw = &self.program.procedures[draw?];
        let its = &draw.locals[..draw.defaults.len()];
        (its != own).then(|| {
            let taken = count(its.len(), "argument", "arguments");
            let problem = format!(
                "`{}` takes {taken}, ({}), and not ({})",
                draw.name,
                its.join(", "),
                own.join(", ")
            );
            (problem, "a draw takes the arguments that follow the density's first, and no count")
        })
    }
}

fn recursion(caller: &Name, callee: &Name, call: &Name) -> Diagnostic {
    let (name, through) = (&callee.text, &caller.text);
    let message = match name == through {
        true => format!("`{name}` calls itself"),
        false => format!("`{name}` calls itself, through `{through}`"),
    };
    Diagnostic::new(Code::Recursion, call.span, message)
        .related(callee.span, "defined here")
        .help("a function cannot be recursive; write the repetition as a `for` loop")
}
