use proptest::collection::vec;
use proptest::prelude::*;

use super::files::parse;
use super::{encode_binary, encode_text};

fn as_text(bytes: &[u8]) -> String {
    encode_text::Writer::new(&parse(bytes).unwrap()).whole()
}

fn as_binary(text: &str) -> Vec<u8> {
    encode_binary::Writer::new(&parse(text.as_bytes()).unwrap())
        .whole()
        .out
}

#[test]
fn a_binary_file_has_the_bytes_that_the_draft_asks_for() {
    let bytes =
        as_binary("#VRML V2.0 utf8\nDEF é Group { children [ Sphere { radius 2 } ] } USE é");
    let body = [
        0, 0, 2, 0, 0x40, 1, 0xc3, 0xa9, 0, 20, 0, 1, 3, 1, 0, 42, 0, 1, 1, 0x40, 0, 0, 0, 0x80, 0,
    ];
    assert_eq!(bytes, [&b"VRML V2.0 binary\r\n"[..], &body].concat());
}

#[test]
fn a_syntax_error_has_its_line_and_column() {
    let cause = parse(b"#VRML V2.0 utf8\r\n\r\nBox { size 1 2 oops }").unwrap_err();
    assert_eq!(
        cause.to_string(),
        "line 3, column 16: expected a number, but found 'oops'"
    );
}

/// A field's type and a value of it, both as text, that 32 bits hold exactly.
fn field() -> impl Strategy<Value = (String, String)> {
    let numbers = |count: usize| {
        vec(
            (-999..999).prop_map(|n: i32| (f64::from(n) / 8.0).to_string()),
            count,
        )
        .prop_map(|all| all.join(" "))
        .boxed()
    };
    let kinds = [
        ("Bool", "TRUE|FALSE".boxed()),
        ("Color", "(0|1|0\\.2) (0|1) 0\\.4".boxed()),
        ("Float", numbers(1)),
        (
            "Int32",
            (-i32::MAX..i32::MAX).prop_map(|n| n.to_string()).boxed(),
        ),
        (
            "Node",
            "Box \\{ \\}|DEF n[ab] Group \\{ children Sphere \\{ \\} \\}".boxed(),
        ),
        ("Rotation", numbers(4)),
        ("String", "\"([a-c #{火\n]|\\\\\"){0,6}\"".boxed()),
        (
            "Time",
            (0.0..2e9f64).prop_map(|time| time.to_string()).boxed(),
        ),
        ("Vec2f", numbers(2)),
        ("Vec3f", numbers(3)),
    ];
    let both = kinds.into_iter().flat_map(|(name, one)| {
        let many = vec(one.clone(), 0..11)
            .prop_map(move |all| (format!("MF{name}"), format!("[{}]", all.join(", "))));
        [
            one.prop_map(move |value| (format!("SF{name}"), value))
                .boxed(),
            many.boxed(),
        ]
    });
    proptest::strategy::Union::new(
        both.chain([Just(("SFImage".to_owned(), "2 1 4 0xff00ff80 7".to_owned())).boxed()]),
    )
}

proptest! {
    #![proptest_config(crate::testing::seeded(60))]
    #[test]
    fn text_and_binary_keep_every_node(fields in vec(field(), 1..6)) {
        let each = |pattern: &str| -> String {
            fields.iter().zip(0..).map(|((kind, value), n): (_, u32)| pattern.replace('N', &format!("f{n}")).replace('T', kind).replace('$', value)).collect()
        };
        let text = format!(
            "#VRML V2.0 utf8\nEXTERNPROTO Far [ {} ] \"far.wrl#A\"\nPROTO Near [ {} eventIn SFVec3f move ] {{ Transform {{ set_translation IS move }}\nScript {{ {} eventIn SFBool go }} }}\n\
             DEF one Near {{ {} }} DEF me Script {{ {} eventOut SFVec3f to field SFNode own USE me }} Far {{ }} Shape {{ geometry NULL }} ROUTE me.to TO one.move",
            each("field T N "), each("exposedField T N $ "), each("field T N IS N "), each("N $ "), each("field T N $ ")
        );
        let (direct, binary) = (as_text(text.as_bytes()), as_binary(&text));
        prop_assert_eq!(&as_text(&binary), &direct);
        prop_assert_eq!(&as_text(direct.as_bytes()), &direct);
        prop_assert!(direct.contains("ROUTE me.to TO one.move") && direct.matches(" IS ").count() == fields.len() + 1);
    }
}
