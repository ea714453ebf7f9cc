//! Databases, by table and column, as far as the program's SQL and keys spell them.

use super::frames::View;
use super::library::Call;
use super::search::{At, Search};
use super::shapes::{Inner, Part, ShapeId};
use super::state::{Shared, names_state};
use super::{Action, Site};
use crate::policy::Model;
use crate::program::{MethodId, StrId};

const STATE: &str = "databases";
const CURSOR: &str = "Landroid/database/Cursor;";

fn words(sql: &str) -> impl Iterator<Item = &str> {
    sql.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '?')).filter(|word| !word.is_empty())
}

fn starts_with(sql: &str, verbs: &[&str]) -> bool {
    words(sql).next().is_some_and(|first| verbs.iter().any(|verb| first.eq_ignore_ascii_case(verb)))
}

/// The table that a statement writes, or the text itself if it is one word.
fn written_table(sql: &str) -> Option<&str> {
    let is_keyword = |word: &&str| {
        let keywords = ["insert", "replace", "update", "into", "or", "abort", "fail", "ignore", "rollback"];
        keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
    };
    let is_write = starts_with(sql, &["insert", "replace", "update"]) || words(sql).count() == 1;
    words(sql).find(|word| !is_keyword(word)).filter(|_| is_write)
}

/// The column that gets the parameter with this number, counted from 1.
fn bound_column(sql: &str, number: usize) -> Option<&str> {
    let index = number.checked_sub(1)?;
    if starts_with(sql, &["update"]) {
        let all: Vec<&str> = words(sql).take_while(|word| !word.eq_ignore_ascii_case("where")).collect();
        return all.windows(2).filter(|pair| pair[1] == "?").nth(index).map(|pair| pair[0]);
    }
    words(sql.split_once('(')?.1.split_once(')')?.0).nth(index)
}

/// The place of a column in the statement that creates its table.
fn position(sql: &str, table: &str, column: &str) -> Option<i32> {
    let (head, columns) = sql.split_once('(')?;
    let is_it = starts_with(head, &["create"]) && words(head).last() == Some(table);
    let index = columns.split(',').position(|each| words(each).next() == Some(column));
    index.filter(|_| is_it).map(|index| index as i32)
}

impl<'p> Search<'p, '_> {
    /// A secret is in the values of a row, or in the text of a statement.
    pub fn write_row(&mut self, call: &Call<'p>, model: &Model, index: usize, shape: ShapeId) {
        let (frames, view) = (self.frames, self.view(call.at.context));
        if !names_state(&model.writes, STATE) || !self.shapes.is_plain(shape) || call.name == "delete" {
            return;
        }
        let symbols = &frames.program.symbols;
        let column = match self.shapes.get(shape).inner {
            Inner::Holds { part: Part::Content(key), .. } => key.map(|key| symbols.string(key)),
            _ => None,
        };
        // The arguments of a condition only pick rows.
        if column.is_some() || index == 1 || call.name.starts_with("exec") {
            let origins = frames.origins(&view, view.operand(call.at.point(), 1), index == 1);
            let mut texts = origins.texts.iter().map(|&text| symbols.string(text));
            if let Some(table) =
                texts.find_map(|text| written_table(text).filter(|&table| index > 1 || table != text))
            {
                self.write_column(call.at, table, column, shape);
            }
        }
    }

    /// Whether the call binds a secret to a numbered parameter of the one statement that its class has, as the
    /// code that Room generates does.
    pub fn binds(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        let (frames, view) = (self.frames, self.view(call.at.context));
        let symbols = &frames.program.symbols;
        let returns_nothing = symbols.descriptor(call.result) == "V";
        if !(call.is_dispatched
            && call.count() == 3
            && index > 0
            && returns_nothing
            && self.shapes.is_plain(shape))
        {
            return false;
        }
        // R8 may put the number last.
        let number = view
            .integer(view.operand(call.at.point(), 3 - index))
            .and_then(|number| usize::try_from(number).ok());
        let sql = number.and_then(|_| self.statement(&view)).map(|sql| symbols.string(sql));
        let Some((sql, table)) = sql.and_then(|sql| Some((sql, written_table(sql)?))) else { return false };
        if let Some(column) = number.and_then(|number| bound_column(sql, number)) {
            self.write_column(call.at, table, Some(column), shape);
        }
        true
    }

    /// The statement with parameters that the method has, or else the rest of its class.
    fn statement(&self, view: &View) -> Option<StrId> {
        let (frames, frame) = (self.frames, view.frame);
        let is_write = |&text: &StrId| {
            let sql = frames.program.symbols.string(text);
            sql.contains('?') && starts_with(sql, &["insert", "replace", "update"])
        };
        frames.statements.get(frame, || {
            let methods =
                frames.program.classes[frames.class_of(frame.method).index()].methods.clone().map(MethodId);
            let others = methods.filter(|method| frames.graph.reached[method.index()]);
            let mut all = [frame.method]
                .into_iter()
                .chain(others)
                .filter(|&method| frames.known.strings_of(method).any(|text| is_write(&text)));
            all.find_map(|method| {
                frames.view(super::frames::Frame { method, ..frame }).strings().find(is_write)
            })
        })
    }

    fn write_column(&mut self, at: At, table: &str, column: Option<&str>, shape: ShapeId) {
        if !self.shared.insert((Shared::Column(at.cause.site), shape)) {
            return;
        }
        let (frames, from) = (self.frames, self.note(at.doing(Action::Kept), shape));
        let mut sites = column.map(|column| self.reads_by_name(column)).unwrap_or_default();
        sites.extend(self.reads_in_table(table, column));
        for site in sites {
            for reader in self.roots_at(site, from, Action::Fetched) {
                let secret = self.secret(Call::new(frames, &self.view(reader.context), reader).result);
                self.give(reader, secret);
            }
        }
    }

    /// The calls that take the index which a call with the column's name gave.
    fn reads_by_name(&self, column: &str) -> Vec<Site> {
        let (frames, mut sites) = (self.frames, Vec::new());
        let name = frames.program.symbols.find_string(column);
        for &Site { method, point } in name.map_or(&[][..], |name| frames.graph.uses_of(name)) {
            let view = frames.whole(method);
            let result = |point| frames.known.result_of(view.op(point));
            let lookups =
                view.reads(view.body.result(point)).into_iter().filter(|&(point, _)| result(point) == "I");
            let reads = lookups.flat_map(|(point, _)| view.reads(view.body.result(point)));
            let reads = reads.filter(|&(point, index)| {
                index == 1 && view.body.operands(point).len() == 2 && !matches!(result(point), "V" | "Z" | "")
            });
            sites.extend(reads.map(|(point, _)| Site { method, point }));
        }
        sites
    }

    /// The reads of a cursor in the methods that name the table: at the column's place, or all if that is unknown.
    fn reads_in_table(&self, table: &str, column: Option<&str>) -> Vec<Site> {
        let (frames, symbols) = (self.frames, &self.frames.program.symbols);
        let texts: Vec<StrId> = frames
            .graph
            .texts()
            .filter(|&text| {
                let text = symbols.string(text);
                text.contains(table) && words(text).any(|word| word == table)
            })
            .collect();
        let place = column.and_then(|column| {
            texts.iter().filter_map(|&text| position(symbols.string(text), table, column)).min()
        });
        let mut methods: Vec<MethodId> =
            texts.iter().flat_map(|&text| frames.graph.uses_of(text)).map(|site| site.method).collect();
        methods.sort_unstable();
        methods.dedup();
        let mut sites = Vec::new();
        for method in methods {
            let view = frames.whole(method);
            let is_listed =
                |column| view.strings().any(|text| words(symbols.string(text)).any(|word| word == column));
            let is_read = |&point: &u32| {
                let Some((_, called)) = super::graph::callee(frames.program, view.op(point)) else {
                    return false;
                };
                let (called, index) = (symbols.method(called), view.integer(view.operand(point, 1)));
                symbols.descriptor(called.class) == CURSOR
                    && matches!(
                        symbols.string(called.name),
                        "getString" | "getBlob" | "getDouble" | "getFloat" | "getLong" | "getInt"
                    )
                    && match column {
                        None => frames.known.result_of(view.op(point)).len() > 1,
                        Some(column) => {
                            index.is_some() && (index == place || place.is_none() || is_listed(column))
                        }
                    }
            };
            sites.extend(view.points().filter(is_read).map(|point| Site { method, point }));
        }
        sites
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_give_their_tables_and_columns() {
        let insert = "INSERT OR ABORT INTO `account` (`id`,`name`,`password`) VALUES (nullif(?, 0),?,?)";
        assert_eq!((written_table(insert), bound_column(insert, 3)), (Some("account"), Some("password")));
        let update = "UPDATE OR IGNORE `t` SET `a` = ?,`b` = ? WHERE `id` = ?";
        assert_eq!([2, 3].map(|number| bound_column(update, number)), [Some("b"), None]);
        assert_eq!((written_table("notes"), written_table("SELECT * FROM notes")), (Some("notes"), None));
        assert_eq!(position("CREATE TABLE fixes(id INTEGER, lat REAL)", "fixes", "lat"), Some(1));
    }
}
