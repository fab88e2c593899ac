//! Shorthand for the schemas that cannot be derived, since their types are read by hand.

use utoipa::ToSchema;
use utoipa::openapi::schema::{ArrayBuilder, ObjectBuilder, OneOfBuilder, SchemaType};
use utoipa::openapi::{KnownFormat, Ref, RefOr, Schema, SchemaFormat, Type};

/// A schema, or the name of one.
pub type Shape = RefOr<Schema>;

/// Gives a type a named schema: `schema!(Type as "Name" uses [the types that it names], "A description.", shape)`.
macro_rules! schema {
    ($type:ident as $name:literal $(uses [$($used:ty),*])?, $description:expr, $shape:expr) => {
        impl utoipa::PartialSchema for $type {
            fn schema() -> $crate::api::schema::Shape {
                $crate::api::schema::described($shape, $description)
            }
        }

        impl utoipa::ToSchema for $type {
            fn name() -> std::borrow::Cow<'static, str> {
                $name.into()
            }

            $(fn schemas(all: &mut Vec<(String, $crate::api::schema::Shape)>) {
                $($crate::api::schema::include::<$used>(all);)*
            })?
        }
    };
}
pub(crate) use schema;

/// `shape`, with a sentence for its reader.
pub fn described(shape: impl Into<Shape>, description: &str) -> Shape {
    let mut shape = shape.into();
    let description = Some(description.trim().to_owned());
    match &mut shape {
        RefOr::T(Schema::Object(object)) => object.description = description,
        RefOr::T(Schema::Array(array)) => array.description = description,
        RefOr::T(Schema::OneOf(choice)) => choice.description = description,
        _ => {}
    }
    shape
}

/// Adds the schema of `T` to `all`, with those that it names.
pub fn include<T: ToSchema>(all: &mut Vec<(String, Shape)>) {
    all.push((T::name().into(), T::schema()));
    T::schemas(all);
}

/// The schema of `T`, by its name.
pub fn named<T: ToSchema>() -> Shape {
    Ref::from_schema_name(T::name()).into()
}

/// A value of one type, to which bounds may be added.
pub fn of_type(kind: impl Into<SchemaType>) -> ObjectBuilder {
    ObjectBuilder::new().schema_type(kind)
}

/// A string in a `format` that clients know.
pub fn formatted(format: KnownFormat) -> Shape {
    of_type(Type::String).format(Some(SchemaFormat::KnownFormat(format))).into()
}

/// Any number.
pub fn number() -> Shape {
    of_type(Type::Number).into()
}

/// Any whole number.
pub fn whole() -> Shape {
    of_type(Type::Integer).into()
}

/// Any string.
pub fn text() -> Shape {
    of_type(Type::String).into()
}

/// `true` or `false`.
pub fn truth() -> Shape {
    of_type(Type::Boolean).into()
}

/// A list of any length.
pub fn list(item: Shape) -> Shape {
    ArrayBuilder::new().items(item).into()
}

/// A list of exactly `length` numbers and strings.
pub fn tuple(length: usize) -> Shape {
    ArrayBuilder::new().items(named::<NumberOrText>()).min_items(Some(length)).max_items(Some(length)).into()
}

/// An object whose keys are the user's own.
pub fn map(value: Shape) -> Shape {
    ObjectBuilder::new().additional_properties(Some(value)).into()
}

/// Any one of some shapes, of which no two may fit the same value.
pub fn one_of(shapes: impl IntoIterator<Item = Shape>) -> Shape {
    shapes.into_iter().fold(OneOfBuilder::new(), OneOfBuilder::item).into()
}

/// An item of a list that mixes the two.
pub struct NumberOrText;

schema!(NumberOrText as "NumberOrText", "A number, or a text.", one_of([number(), text()]));
