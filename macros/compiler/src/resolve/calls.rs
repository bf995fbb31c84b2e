//! Matches calls to the tables and to the user's imports.

use ssmc_ir::{Function, Law, Primitive};

use super::{Resolver, densities};
use crate::diagnostic::{Code, Diagnostic};
use crate::expr::Expr;
use crate::program::Rule;
use crate::syntax::tree::{self, Call, Truncation};
use crate::tables::composed::{self, COMPOSED};
use crate::tables::distributions::{self, DISTRIBUTIONS, is_switch};
use crate::tables::formulas::{self, FORMULAS};
use crate::tables::functions::{self, ANY, FUNCTIONS, Meaning};
use crate::tables::unsupported;

/// With more scalars than this, `min` and `max` stay functions of arrays, which keeps trees shallow.
const PAIRWISE: usize = 4;

/// A call's arguments in the order of `form`. One without a name can stand only for one of `usual`.
fn arrange<'a>(call: &'a Call, form: &[&str], usual: &[&str]) -> Option<Vec<&'a tree::Expr>> {
    if call.arguments.len() != form.len() {
        return None;
    }
    let mut unnamed = call.arguments.iter().filter(|argument| argument.name.is_none());
    let fill = |slot: &&str| {
        let named =
            call.arguments.iter().find(|a| a.name.as_ref().is_some_and(|name| name.text == *slot));
        named.or_else(|| unnamed.next().filter(|_| usual.contains(slot)))?.value.as_ref()
    };
    form.iter().map(fill).collect()
}

pub(super) fn mismatch(call: &Call, forms: &[&[&str]]) -> Diagnostic {
    let name = &call.name.text;
    let spell = |form: &&[&str]| {
        let slot = |slot: &&str| {
            if forms[0].contains(slot) { (*slot).to_owned() } else { format!("{slot} = ..") }
        };
        format!("`{name}({})`", form.iter().map(slot).collect::<Vec<_>>().join(", "))
    };
    let forms: Vec<_> = forms.iter().map(spell).collect();
    Diagnostic::new(Code::Arguments, call.span, format!("these arguments do not fit `{name}`"))
        .help(format!("write {}", forms.join(" or ")))
}

impl Resolver<'_> {
    pub(super) fn import(&self, name: &str) -> Option<usize> {
        self.program.imports.iter().position(|import| import.name.text == name)
    }

    /// Reports a bad call, and any other mistakes in its arguments.
    pub(super) fn refuse<T>(&mut self, call: &Call, error: Diagnostic) -> Option<T> {
        for value in call.values() {
            self.expression(value);
        }
        self.fail(error);
        None
    }

    fn argument(&mut self, call: &Call, slot: &str, rank: usize, value: &tree::Expr) -> Expr {
        self.ranked(value, rank, &format!("`{slot}` of `{}`", call.name.text))
    }

    fn imported_arguments(
        &mut self,
        call: &Call,
        import: usize,
        recycled: bool,
    ) -> Option<Vec<Expr>> {
        let slots = self.program.imports[import].arguments.clone();
        let form: Vec<_> = slots.iter().map(|(name, _)| name.as_str()).collect();
        let Some(values) = arrange(call, &form, &form) else {
            return self.refuse(call, mismatch(call, &[&form]));
        };
        let lower = |(value, (slot, rank)): (_, &(String, _))| {
            if recycled { self.expression(value) } else { self.argument(call, slot, *rank, value) }
        };
        Some(values.into_iter().zip(&slots).map(lower).collect())
    }

    pub(super) fn function(&mut self, call: &Call) -> Expr {
        let value = match self.import(&call.name.text) {
            _ if call.implied => self.built_in_function(call),
            Some(import) => self.imported_function(call, import),
            None if self.functions.contains_key(&*call.name.text) => self.written_function(call),
            None => self.built_in_function(call),
        };
        value.unwrap_or(Expr::Number(1.0))
    }

    fn imported_function(&mut self, call: &Call, import: usize) -> Option<Expr> {
        let (scalar, rank) =
            (self.program.imports[import].is_scalar(), self.program.imports[import].rank);
        let arguments = self.imported_arguments(call, import, scalar)?;
        Some(Expr::Imported { import, rank: (!scalar).then_some(rank), arguments })
    }

    fn built_in_function(&mut self, call: &Call) -> Option<Expr> {
        let Some(row) = functions::find(&call.name.text) else {
            if let Some(row) = formulas::find(&call.name.text) {
                return self.by_row(call, row).map(|value| self.bounded(value, call.span));
            }
            if let Some(named) = densities::find(&call.name.text) {
                return self.density_function(call, named).map(|it| self.bounded(it, call.span));
            }
            return self.refuse(call, self.unknown_function(call));
        };
        let values = if row.arguments == ANY {
            let plain = call.arguments.iter().all(|a| a.name.is_none() && a.value.is_some());
            (plain && !call.arguments.is_empty()).then(|| call.values().collect())
        } else {
            arrange(call, row.arguments, row.arguments)
        };
        let Some(values) = values else {
            return self.refuse(call, mismatch(call, &[row.arguments]));
        };
        let mut arguments: Vec<_> =
            values.into_iter().map(|value| self.expression(value)).collect();
        match row.meaning {
            Meaning::Scalar(op) => Some(Expr::op(op, arguments)),
            Meaning::Extent(axis) => {
                arguments.push(Expr::Number(axis.into()));
                Some(Expr::Call(Function::Dim, arguments))
            }
            Meaning::Zeros => {
                Some(Expr::Call(Function::Rep, vec![Expr::Number(0.0), arguments.pop()?]))
            }
            // In a function, the ranks depend on the call.
            Meaning::Array(function @ (Function::Min | Function::Max))
                if self.frame.is_none()
                    && arguments.len() <= PAIRWISE
                    && arguments.iter().all(|a| a.rank() == 0) =>
            {
                let op = if function == Function::Min { Primitive::Min } else { Primitive::Max };
                arguments.into_iter().reduce(|a, b| Expr::Op(op, vec![a, b]))
            }
            Meaning::Array(function) => Some(Expr::Call(function, arguments)),
        }
    }

    fn unknown_function(&self, call: &Call) -> Diagnostic {
        let name = call.name.text.as_str();
        let error = |problem| {
            Diagnostic::new(Code::UnknownCall, call.name.span, format!("`{name}` {problem}"))
        };
        if let Some(refusal) = unsupported::find(&call.name) {
            return refusal;
        }
        if composed::find(name).is_some() {
            return error("is a distribution, not a function").help("draw from it with `~`");
        }
        if let Some(law) = name.strip_prefix('r').map(|rest| format!("d{rest}"))
            && (distributions::find(&law).is_some() || composed::find(&law).is_some())
        {
            let help = format!("draw as the model does, with `z ~ {law}(..)`");
            return unsupported::refusal(&call.name, "only `~` can draw", help);
        }
        let names = FORMULAS.iter().flat_map(|row| row.names);
        let whole = name.split('$').next();
        let parts =
            names.clone().filter_map(|it| it.split_once('$')).filter(|it| Some(it.0) == whole);
        let parts: Vec<_> = parts.map(|(whole, part)| format!("`{whole}(x)${part}`")).collect();
        if !parts.is_empty() {
            return error("is not one array").help(format!("write {}", parts.join(" or ")));
        }
        let error = error("is not a known function");
        match name {
            _ if let Some(stem) = name.strip_prefix("logdensity.") => {
                let laws = DISTRIBUTIONS.iter().flat_map(|row| row.names);
                let known: Vec<_> = laws.map(|law| format!("logdensity.{}", &law[1..])).collect();
                let help = format!("if the model's text defines `d{stem}`, call that");
                error.suggest(name, known.iter().map(String::as_str), help)
            }
            _ if self.names.contains_key(name) => {
                error.help(format!("index a variable with square brackets: `{name}[..]`"))
            }
            _ => self.suggest_call(
                error,
                name,
                FUNCTIONS.iter().flat_map(|row| row.names).chain(names),
            ),
        }
    }

    fn suggest_call(
        &self,
        error: Diagnostic,
        name: &str,
        known: impl Iterator<Item = &'static &'static str>,
    ) -> Diagnostic {
        let mut known: Vec<&str> = known.copied().collect();
        known.extend(self.program.imports.iter().map(|import| import.name.text.as_str()));
        known.extend(self.functions.keys());
        error.suggest(
            name,
            known.into_iter(),
            format!("define it in the model's text, as in `{name} <- function(x) ..`"),
        )
    }

    pub(super) fn distribution(
        &mut self,
        call: &Call,
        truncation: Option<&Truncation>,
    ) -> Option<Rule> {
        let (law, mut arguments) = match self.import(&call.name.text) {
            Some(import) => (
                Law::Imported {
                    import,
                    truncated: false,
                    density: self.program.imports[import].density,
                },
                self.imported_arguments(call, import, false)?,
            ),
            None if self.functions.contains_key(&*call.name.text) => {
                self.written_distribution(call)?
            }
            None if super::functions::lone_draw_of(&call.name.text)
                .is_some_and(|draw| self.functions.contains_key(&*draw)) =>
            {
                self.drawn_distribution(call)?
            }
            None => self.built_in_distribution(call)?,
        };
        let Some(Truncation { bounds, span, .. }) = truncation else {
            return Some(Rule::Random(law, arguments));
        };
        let law = match law {
            Law::Plain(family) if family.can_be_truncated() => Law::Truncated(family),
            Law::Imported { import, density, .. } if self.program.imports[import].is_scalar() => {
                Law::Imported { import, truncated: true, density }
            }
            _ => {
                let message = format!("`{}` cannot be truncated", call.name.text);
                let help = match law {
                    Law::Written(_) => {
                        "give its density a `support` line, and divide by the mass that is left"
                    }
                    _ => "only a distribution of one number, with numbers as arguments, can be",
                };
                self.fail(Diagnostic::new(Code::Truncation, *span, message).help(help));
                return None;
            }
        };
        for (bound, open) in bounds.iter().zip([f64::NEG_INFINITY, f64::INFINITY]) {
            arguments.push(
                bound.as_ref().map_or(Expr::Number(open), |bound| self.scalar(bound, "a bound")),
            );
        }
        if let [.., Expr::Number(lower), Expr::Number(upper)] = arguments[..]
            && lower > upper
        {
            let message =
                format!("nothing lies between the lower bound {lower} and the upper bound {upper}");
            self.fail(
                Diagnostic::new(Code::Truncation, *span, message)
                    .help("the lower bound comes first"),
            );
        }
        Some(Rule::Random(law, arguments))
    }

    fn built_in_distribution(&mut self, call: &Call) -> Option<(Law, Vec<Expr>)> {
        let name = call.name.text.as_str();
        if let Some(row) = composed::find(name) {
            return self.by_row(call, row).map(|(family, values)| (Law::Plain(family), values));
        }
        if let Some(refusal) = unsupported::find(&call.name) {
            return self.refuse(call, refusal);
        }
        let Some(row) = distributions::find(name) else {
            let error = Diagnostic::new(
                Code::UnknownCall,
                call.name.span,
                format!("`{name}` is not a known distribution"),
            );
            let error = if functions::find(name).is_some() || formulas::find(name).is_some() {
                error.help("it is a function; compute a node with `<-`")
            } else {
                let names = DISTRIBUTIONS.iter().flat_map(|row| row.names);
                self.suggest_call(
                    error,
                    name,
                    names.chain(COMPOSED.iter().flat_map(|row| row.names)),
                )
            };
            return self.refuse(call, error);
        };
        let usual = row.forms[0].0;
        let Some((form, values)) =
            row.forms.iter().find_map(|form| Some((form, arrange(call, form.0, usual)?)))
        else {
            let forms: Vec<_> = row.forms.iter().map(|form| form.0).collect();
            return self.refuse(call, mismatch(call, &forms));
        };
        let mut arguments = Vec::new();
        for (at, (slot, value)) in form.0.iter().zip(values).enumerate() {
            let argument = self.argument(call, slot, row.family.argument_rank(at), value);
            if is_switch(slot) && argument.number().is_none() {
                let error = Diagnostic::new(
                    Code::Arguments,
                    value.span,
                    format!("`{slot}` must be a literal"),
                );
                self.fail(error.help("write 0 or 1"));
            }
            arguments.push(argument);
        }
        form.1(&mut arguments);
        arguments.truncate(form.0.iter().filter(|slot| !is_switch(slot)).count());
        Some((Law::Plain(row.family), arguments))
    }
}
