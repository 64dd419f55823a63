//! Keeps names from users' files as text in each format.

/// A CSV cell. A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`, even in quotes, so such a cell
/// gets the apostrophe that marks it as text.
pub(crate) fn csv(text: &str) -> String {
    let formula = text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    let text = if formula { format!("'{text}") } else { text.to_owned() };
    // Semicolons and tabs separate cells in some locales.
    if text.contains([',', ';', '"', '\t', '\r', '\n']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// Text or an attribute's value, in XML or HTML.
pub(crate) fn markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' | '\t' | '\r' | '\n' => escaped += &format!("&#{};", character as u32),
            // XML 1.0 has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// JSON for a `<script>` element, which only a `<` could end or turn into a comment.
pub(crate) fn script(value: &serde_json::Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_stay_text() {
        assert_eq!(csv("ground"), "ground");
        assert_eq!(csv("=1+1"), "'=1+1");
        assert_eq!(csv("  @SUM(A1)"), "'  @SUM(A1)");
        assert_eq!(csv("a;=b"), "\"a;=b\"");
        assert_eq!(csv("-\"x\",y"), "\"'-\"\"x\"\",y\"");
    }

    #[test]
    fn markup_stays_text() {
        assert_eq!(markup("<é & \"b\">\u{1}"), "&#60;é &#38; &#34;b&#34;&#62;\u{fffd}");
    }

    #[test]
    fn json_cannot_end_its_element() {
        let value = serde_json::json!({ "name": "</script><!--" });
        let text = script(&value);
        assert!(!text.contains('<'));
        assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap(), value);
    }
}
