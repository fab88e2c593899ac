// The operators of `crates/contract/src/operators.rs`. True is 1, false is 0, and NaN is undefined.

#define UNARY(name, value) \
    template <typename T> INLINE T name(T a) { return value; }
#define BINARY(name, value) \
    template <typename T> INLINE T name(T a, T b) { return value; }
#define IF_DEFINED(value) a != a || b != b ? a + b : (value)
#define COMPARISON(name, test) BINARY(name, IF_DEFINED(test ? T(1) : T(0)))

UNARY(Neg, -a)
UNARY(Not, T(1) - a)
UNARY(Abs, fabs(a))
UNARY(Exp, exp(a))
UNARY(Log, log(a))
UNARY(Sqrt, sqrt(a))
UNARY(Floor, floor(a))
UNARY(Ncdf, T(0.5) * erfc(T(-0.7071067811865476) * a))
BINARY(Add, a + b)
BINARY(Sub, a - b)
BINARY(Mul, a * b)
BINARY(Div, a / b)
BINARY(Min, a != a || a < b ? a : b)
BINARY(Max, a != a || a > b ? a : b)
BINARY(Pow, IF_DEFINED(pow(a, b)))
COMPARISON(Less, a < b)
COMPARISON(LessEqual, a <= b)
COMPARISON(Greater, a > b)
COMPARISON(GreaterEqual, a >= b)
COMPARISON(Equal, a == b)
COMPARISON(NotEqual, a != b)
BINARY(And, a == T(0) || b == T(0) ? T(0) : a * b)
BINARY(Or, a == T(1) || b == T(1) ? T(1) : a + b)
BINARY(Scale, b == T(0) ? T(0) : a * b)
