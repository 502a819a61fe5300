//! Reads `routines.txt`, for the build script and for the test that checks it against `mpi.h`.

#[derive(Clone)]
pub struct Routine {
    /// `MPI`, or `MPIX` for an extension.
    pub prefix: &'static str,
    pub name: String,
    pub role: String,
    pub parameters: Vec<String>,
}

impl Routine {
    /// The form that returns a request, where this one may have returned a status.
    fn with_request(&self, name: String, more: &[&str]) -> Routine {
        let kept = self.parameters.iter().map(String::as_str).filter(|&parameter| parameter != "status");
        let parameters = kept.chain(more.iter().copied()).chain(["request"]).map(str::to_owned).collect();
        Routine { prefix: self.prefix, name, role: self.role.clone(), parameters }
    }

    fn non_blocking(&self) -> Routine {
        let name = match self.name.split_once('_') {
            Some((object @ ("File" | "Comm"), action)) => format!("{object}_i{action}"),
            _ => format!("I{}", self.name.to_lowercase()),
        };
        self.with_request(name, &[])
    }
}

fn expand(line: &str) -> Vec<Routine> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let [name, forms, role, parameters @ ..] = &words[..] else {
        panic!("routines.txt: too few columns in {line:?}")
    };
    let parameters = parameters.iter().map(|&parameter| parameter.to_owned()).collect();
    let plain = Routine { prefix: "MPI", name: (*name).to_owned(), role: (*role).to_owned(), parameters };
    let mut routines = vec![plain.clone()];
    for form in forms.chars() {
        match form {
            'i' => routines.push(plain.non_blocking()),
            'p' => routines.push(plain.with_request(format!("{name}_init"), &[])),
            'P' => routines.push(plain.with_request(format!("{name}_init"), &["info"])),
            'c' => routines
                .extend(routines.clone().into_iter().map(|form| Routine { name: form.name + "_c", ..form })),
            '-' => {}
            _ => panic!("routines.txt: no form {form:?}, in {line:?}"),
        }
    }
    // Open MPI 4 has the persistent collectives as an extension.
    if forms.contains('P') {
        routines.push(Routine { prefix: "MPIX", ..plain.with_request(format!("{name}_init"), &["info"]) });
    }
    routines
}

pub fn routines() -> Vec<Routine> {
    let lines = include_str!("routines.txt").lines();
    lines.filter(|line| !line.is_empty() && !line.starts_with('#')).flat_map(expand).collect()
}
