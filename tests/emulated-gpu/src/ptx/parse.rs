//! The declarations of a module: its variables, its functions and their scopes.

use super::decode::{FIRST_DECLARED_REGISTER, Statement, decode};
use super::symbols::{MODULE_SCOPE, Symbol, Symbols};
use super::tokens::{Operand, Parsed, Tokens};
use super::{Function, Program, Span, Type, window};
use crate::memory::{Heap, Kind};
use crate::settings;

/// Decodes a module, and puts its variables on the heap.
pub fn parse(text: &str, heap: &Heap) -> Parsed<Program> {
    let mut parser = Parser { tokens: Tokens::new(text), symbols: Symbols::new(), program: Program::default(), heap };
    let outcome = parser.module();
    if outcome.is_err() {
        parser.program.variables.values().for_each(|variable| heap.free(variable));
    }
    outcome.map(|()| parser.program)
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    symbols: Symbols<'a>,
    program: Program,
    heap: &'a Heap,
}

/// A function with its statements still to be decoded, which waits until all labels and callees are known.
type Body<'a> = (usize, Vec<Statement<'a>>);

struct Declaration<'a> {
    name: &'a str,
    element: Type,
    alignment: usize,
    /// Zero for an array with no size.
    bytes: usize,
}

impl<'a> Declaration<'a> {
    fn parse(tokens: &mut Tokens<'a>) -> Parsed<Self> {
        let mut element = None;
        let mut alignment = 1;
        while tokens.peek().starts_with('.') {
            match tokens.take()? {
                ".align" if element.is_none() => alignment = tokens.integer()?,
                // After the type, these describe what a pointer points at.
                ".align" => drop(tokens.integer()?),
                ".ptr" | ".global" => {}
                word => element = Some(Type::parse(&word[1..]).ok_or_else(|| format!("unknown type `{word}`"))?),
            }
        }
        let element = element.ok_or("a declaration has no type")?;
        let name = tokens.take()?;
        let mut bytes = element.bytes();
        while tokens.accept("[") {
            bytes = bytes.saturating_mul(tokens.list("]", Tokens::integer)?.first().copied().unwrap_or(0));
        }
        Ok(Self { name, element, alignment: alignment.max(element.bytes()) as usize, bytes: bytes as usize })
    }

    /// Gives it room at the end of an area, which grows.
    fn place(&self, area_bytes: &mut usize) -> Span {
        let offset = area_bytes.next_multiple_of(self.alignment);
        *area_bytes = offset + self.bytes;
        Span { offset, bytes: self.bytes }
    }
}

impl<'a> Parser<'a> {
    fn module(&mut self) -> Parsed<()> {
        let bodies = self.declarations().map_err(|problem| format!("line {}: {problem}", self.tokens.line()))?;
        for (index, statements) in bodies {
            let mut function = std::mem::take(&mut self.program.functions[index]);
            decode(&mut function, &statements, &self.symbols)?;
            self.program.functions[index] = function;
        }
        let functions = &self.program.functions;
        match functions.iter().flat_map(Function::callees).find(|&callee| functions[callee].code.is_empty()) {
            Some(callee) => Err(format!("`{}` is called but not defined", functions[callee].name)),
            None => Ok(()),
        }
    }

    fn declarations(&mut self) -> Parsed<Vec<Body<'a>>> {
        let mut bodies = Vec::new();
        self.tokens.expect(".version")?;
        self.tokens.take()?;
        while !self.tokens.peek().is_empty() {
            match self.tokens.take()? {
                ".target" => self.target()?,
                ".address_size" => self.tokens.expect("64")?,
                ".visible" | ".weak" | ".extern" => {}
                ".pragma" => self.tokens.skip_through(";")?,
                ".section" => self.tokens.skip_through("}")?,
                ".global" => self.variable(MODULE_SCOPE, Kind::Variable)?,
                ".const" => self.variable(MODULE_SCOPE, Kind::Constant)?,
                ".shared" => self.shared_array(MODULE_SCOPE)?,
                kind @ (".entry" | ".func") => bodies.extend(self.function(kind == ".entry")?),
                other => return Err(format!("unknown directive `{other}`")),
            }
        }
        Ok(bodies)
    }

    fn target(&mut self) -> Parsed<()> {
        let target = self.tokens.take()?;
        match target.strip_prefix("sm_").and_then(|number| number.parse::<u32>().ok()) {
            Some(number) if number <= settings::capability() => Ok(()),
            _ => Err(format!("the target {target} does not run on sm_{}", settings::capability())),
        }
    }

    fn variable(&mut self, scope: usize, kind: Kind) -> Parsed<()> {
        let Declaration { name, element, bytes, .. } = Declaration::parse(&mut self.tokens)?;
        let mut contents = Vec::new();
        if self.tokens.accept("=") {
            let initialiser = self.tokens.operand()?;
            self.initialise(scope, &initialiser, element, &mut contents)?;
        }
        self.tokens.expect(";")?;
        let bytes = bytes.max(contents.len()) as u64;
        let variable = self.heap.allocate(bytes, kind).map_err(|_| format!("no room for `{name}`"))?;
        variable.fill(variable.address, bytes, 0);
        variable.write(variable.address, &contents);
        self.symbols.define(scope, name, Symbol::Address(variable.address));
        self.program.variables.insert(name.into(), variable);
        Ok(())
    }

    fn initialise(&self, scope: usize, value: &Operand, element: Type, contents: &mut Vec<u8>) -> Parsed<()> {
        let bits = match value {
            Operand::List(items) => {
                return items.iter().try_for_each(|item| self.initialise(scope, item, element, contents));
            }
            Operand::Literal(literal) => literal.bits(element.bits),
            Operand::Name(name, offset) => match self.symbols.find(scope, name)? {
                Symbol::Address(address) => address.wrapping_add(*offset),
                _ => return Err(format!("`{name}` is not a variable")),
            },
            _ => return Err("unknown form of initialiser".into()),
        };
        contents.extend_from_slice(&bits.to_le_bytes()[..element.bytes() as usize]);
        Ok(())
    }

    fn shared_array(&mut self, scope: usize) -> Parsed<()> {
        let Declaration { name, bytes, .. } = Declaration::parse(&mut self.tokens)?;
        let mut address = window::SHARED;
        if bytes > 0 {
            address += window::SHARED_STRIDE * (self.program.shared_arrays.len() as u64 + 1);
            self.program.shared_arrays.insert(address, bytes as u64);
        }
        self.symbols.define(scope, name, Symbol::Address(address));
        self.tokens.expect(";")
    }

    fn function(&mut self, is_kernel: bool) -> Parsed<Option<Body<'a>>> {
        let scope = self.symbols.open(MODULE_SCOPE);
        let mut function = Function { is_kernel, register_count: FIRST_DECLARED_REGISTER, ..Function::default() };
        function.results = self.parameters(scope, &mut function)?;
        let name = self.tokens.take()?;
        function.name = name.into();
        function.parameters = self.parameters(scope, &mut function)?;
        self.tuning(&mut function)?;

        let index = match self.symbols.find(MODULE_SCOPE, name) {
            Ok(Symbol::Function(declared)) => declared,
            _ => {
                self.program.functions.push(Function { name: name.into(), ..Function::default() });
                self.program.functions.len() - 1
            }
        };
        self.symbols.define(MODULE_SCOPE, name, Symbol::Function(index));
        if self.tokens.accept(";") {
            return Ok(None);
        }
        let mut statements = Vec::new();
        self.tokens.expect("{")?;
        self.block(scope, &mut function, &mut statements)?;
        self.program.functions[index] = function;
        Ok(Some((index, statements)))
    }

    fn parameters(&mut self, scope: usize, function: &mut Function) -> Parsed<Vec<Span>> {
        if !self.tokens.accept("(") {
            return Ok(Vec::new());
        }
        let mut launch_bytes = 0;
        self.tokens.list(")", |tokens| {
            tokens.expect(".param")?;
            let declaration = Declaration::parse(tokens)?;
            let span =
                declaration.place(if function.is_kernel { &mut launch_bytes } else { &mut function.local_bytes });
            let in_launch = Symbol::Address(window::PARAMETERS + span.offset as u64);
            let symbol = if function.is_kernel { in_launch } else { Symbol::Local(span) };
            self.symbols.define(scope, declaration.name, symbol);
            Ok(span)
        })
    }

    fn tuning(&mut self, function: &mut Function) -> Parsed<()> {
        while self.tokens.peek().starts_with('.') {
            match self.tokens.take()? {
                ".maxntid" => {
                    let mut threads = self.tokens.integer()?;
                    while self.tokens.accept(",") {
                        threads *= self.tokens.integer()?;
                    }
                    function.max_threads = Some(threads);
                }
                ".minnctapersm" | ".maxnreg" => drop(self.tokens.integer()?),
                ".noreturn" => {}
                other => return Err(format!("unknown directive `{other}`")),
            }
        }
        Ok(())
    }

    fn block(&mut self, parent: usize, function: &mut Function, statements: &mut Vec<Statement<'a>>) -> Parsed<()> {
        let scope = self.symbols.open(parent);
        loop {
            match self.tokens.take()? {
                "}" => return Ok(()),
                ";" => {}
                "{" => self.block(scope, function, statements)?,
                ".pragma" => self.tokens.skip_through(";")?,
                ".shared" => self.shared_array(scope)?,
                ".local" | ".param" => {
                    let declaration = Declaration::parse(&mut self.tokens)?;
                    let span = declaration.place(&mut function.local_bytes);
                    self.symbols.define(scope, declaration.name, Symbol::Local(span));
                    self.tokens.expect(";")?;
                }
                // Inline assembly in NVIDIA's headers writes `.reg.b32`, with no space.
                word if word == ".reg" || word.starts_with(".reg.") => self.registers(scope, function)?,
                name if self.tokens.accept(":") => {
                    let symbol = match self.tokens.accept(".branchtargets") {
                        true => Symbol::Targets(self.tokens.list(";", Tokens::take)?),
                        false => Symbol::Label(statements.len()),
                    };
                    self.symbols.define(scope, name, symbol);
                }
                first => statements.push(self.statement(scope, first)?),
            }
        }
    }

    fn registers(&mut self, scope: usize, function: &mut Function) -> Parsed<()> {
        if self.tokens.peek().starts_with('.') {
            self.tokens.take()?;
        }
        self.tokens.list(";", |tokens| {
            let name = tokens.take()?;
            let first = function.register_count;
            if tokens.accept("<") {
                let count = tokens.integer()? as usize;
                self.symbols.define_numbered(scope, name, first, count);
                function.register_count += count;
                tokens.expect(">")
            } else {
                self.symbols.define(scope, name, Symbol::Register(first));
                function.register_count += 1;
                Ok(())
            }
        })?;
        Ok(())
    }

    fn statement(&mut self, scope: usize, first: &'a str) -> Parsed<Statement<'a>> {
        let (guard, opcode) = match first {
            "@" => (Some(self.tokens.operand()?), self.tokens.take()?),
            _ => (None, first),
        };
        let line = self.tokens.line();
        let operands = self.tokens.list(";", Tokens::operand).map_err(|problem| format!("`{opcode}`: {problem}"))?;
        Ok(Statement { scope, line, guard, opcode, operands })
    }
}
