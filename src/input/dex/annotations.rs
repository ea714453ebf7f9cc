//! The one annotation that bears on what runs: it lets a page's JavaScript call a method.

use super::{Dex, Result};
use crate::program::{App, MethodRef};

impl Dex<'_> {
    /// The methods that have it, among those of the `annotations_directory_item` at `offset`.
    pub(super) fn scripted_methods(&self, offset: usize) -> Result<Vec<MethodRef>> {
        let mut methods = Vec::new();
        let wanted = self.builder.symbols.find_type(App::SCRIPTED);
        let Some(wanted) = wanted.filter(|_| offset != 0) else { return Ok(methods) };
        let mut directory = self.image.at(offset, "the annotations")?;
        let (_class, fields, count) = (directory.u32()?, directory.size()?, directory.u32()?);
        let _parameters = directory.u32()?;
        directory.records::<8>(fields)?;
        for _ in 0..count {
            let method = self.pools.methods.get(directory.u32()?, offset)?;
            let mut set = self.image.at(directory.size()?, "a set of annotations")?;
            for _ in 0..set.u32()? {
                let mut annotation = self.image.at(set.size()?, "an annotation")?;
                let _visibility = annotation.u8()?;
                if self.pools.types.get(annotation.uleb128()?, offset)? == wanted {
                    methods.push(method);
                }
            }
        }
        Ok(methods)
    }
}
