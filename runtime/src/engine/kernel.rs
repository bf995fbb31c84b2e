//! The loops that generated arithmetic runs in.

/// Applies a formula to each particle's inputs, on the widest instruction set.
#[doc(hidden)]
#[macro_export]
macro_rules! __map {
    ($($formula:tt)*) => {
        $crate::__private::vectorised(#[inline(always)] move || $crate::__map_once!($($formula)*))
    };
}

/// The same for a formula of the data alone, which is not worth compiling for each instruction set.
///
/// These are macros so that no loop runs over the inputs. The compiler then sees that every column is as
/// long as `out`; if it did not, it would leave the last vectors of each block to scalar code.
#[doc(hidden)]
#[macro_export]
macro_rules! __map_once {
    ($inputs:expr, $out:expr, |[$($input:ident),*]| $formula:expr) => {{
        let (&[$($input,)* ..], __out): (&[&[f64]], &mut [f64]) = ($inputs, $out) else {
            unreachable!("a kernel is given all its inputs")
        };
        $(let $input = &$input[..__out.len()];)*
        for __lane in 0..__out.len() {
            $(let $input = $input[__lane];)*
            __out[__lane] = $formula;
        }
    }};
}
