//! What the keys do.

use super::app::{App, Body, Focus, Special};
use crate::menus::MENUS;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// What `help keys` prints.
pub const KEYS: &str = "\
Everywhere
  F1 these keys; F10 or Alt-LETTER a menu
  Alt-DIGIT a button, counted from the left
  F6, Shift-Tab, or Tab on an empty line:
    another part of the screen
  Esc back to the prompt; F2 fill the screen
  F3, F4 the next window, close the window
  F5 cont; F7 step; F8 next; F9 breakpoint
  Ctrl-C end a wait, or else interrupt
  Ctrl-L repaint; Ctrl-Z suspend; Ctrl-D quit
Source and assembly
  arrows move; b or Enter breakpoint
  s step; n next; c cont; u up; d down
Where, Event Table, Psets
  Enter go there, or enable and disable
  Delete remove the event
  In the grid: Enter that process; a all
Visualizers
  arrows move the cursor; H J K L pan
  + - zoom; 0 all of it; r R representation
  x y choose the axes; t transpose
  [ ] slice; a which axis; o overlay
  m M N I go to min, max, a NaN, an infinity
  d Diff with a snapshot; D with a file
Output
  lines go to rank 0; Ctrl-D ends its input
Mouse
  click to choose; the wheel scrolls or zooms
  click a line's number for a breakpoint";

/// How far a key moves in a list of which `page` rows are in sight.
pub fn movement(key: KeyCode, page: usize) -> Option<isize> {
    Some(match key {
        KeyCode::Up | KeyCode::Char('k') => -1,
        KeyCode::Down | KeyCode::Char('j') => 1,
        KeyCode::PageUp => -(page.max(1) as isize),
        KeyCode::PageDown => page.max(1) as isize,
        KeyCode::Home => isize::MIN / 2,
        KeyCode::End => isize::MAX / 2,
        _ => return None,
    })
}

impl App {
    fn move_focus(&mut self, is_forward: bool) {
        let panes = (0..self.scene.panes.len()).map(Focus::Pane);
        let mut order: Vec<Focus> = [Focus::Command]
            .into_iter()
            .chain((!self.windows.is_empty()).then_some(Focus::Window))
            .chain(panes)
            .collect();
        order.push(Focus::Output);
        let at = order.iter().position(|&focus| focus == self.focus).unwrap_or(0);
        self.focus = order[(at + if is_forward { 1 } else { order.len() - 1 }) % order.len()];
    }

    fn press_in_menu(&mut self, key: KeyCode, (menu, selection): (usize, usize)) {
        let selections = MENUS[menu].1;
        self.menu = match key {
            KeyCode::Left => Some(((menu + MENUS.len() - 1) % MENUS.len(), 0)),
            KeyCode::Right => Some(((menu + 1) % MENUS.len(), 0)),
            KeyCode::Up => Some((menu, (selection + selections.len() - 1) % selections.len())),
            KeyCode::Down => Some((menu, (selection + 1) % selections.len())),
            KeyCode::Enter => return self.choose(selections[selection].1),
            KeyCode::Char(letter) => {
                let mut later = (1..=selections.len()).map(|step| (selection + step) % selections.len());
                Some((
                    menu,
                    later
                        .find(|&at| selections[at].0.starts_with(letter.to_ascii_uppercase()))
                        .unwrap_or(selection),
                ))
            }
            _ => None,
        };
    }

    fn press_in_source(&mut self, key: KeyCode, pane: usize) {
        let by = if self.scene.is_code_master { "i" } else { "" };
        let command = match key {
            KeyCode::Char('b') | KeyCode::Enter | KeyCode::F(9) => {
                self.panes.toggle_breakpoint(&self.scene, pane)
            }
            KeyCode::Char('s') | KeyCode::F(7) => Some(format!("step{by}")),
            KeyCode::Char('n') | KeyCode::F(8) => Some(format!("next{by}")),
            KeyCode::Char('c') | KeyCode::F(5) => Some("cont".to_owned()),
            KeyCode::Char('u') => Some("up".to_owned()),
            KeyCode::Char('d') => Some("down".to_owned()),
            key => return self.panes.press(&self.scene, pane, key),
        };
        command.into_iter().for_each(|command| self.command(&command));
    }

    pub fn press_in_window(&mut self, key: KeyCode) {
        let snapshots = self
            .windows
            .iter()
            .enumerate()
            .rev()
            .filter(|(number, window)| window.is_snapshot && *number != self.chosen);
        let snapshots: Vec<_> = snapshots
            .filter_map(|(_, window)| {
                if let Body::Visualizer(snapshot) = &window.body {
                    snapshot.as_baseline(&window.title)
                } else {
                    None
                }
            })
            .collect();
        let command = match self.windows.get_mut(self.chosen).map(|window| &mut window.body) {
            Some(Body::Visualizer(visualizer)) if visualizer.is_asking() || key != KeyCode::Char('q') => {
                return visualizer.press(key, snapshots);
            }
            Some(_) if key == KeyCode::Char('q') => return self.close_window(self.chosen),
            Some(Body::Rows(rows)) => rows.press(key),
            Some(Body::Psets(grid, rows)) => grid.press(key, &self.states, rows),
            _ => None,
        };
        command.into_iter().for_each(|command| self.command(&command));
    }

    fn press_in_output(&mut self, key: KeyCode) {
        match key {
            KeyCode::Char(character) => self.input.push(character),
            KeyCode::Backspace => _ = self.input.pop(),
            KeyCode::Enter => {
                let line = std::mem::take(&mut self.input) + "\n";
                self.output.add(line.as_bytes(), false);
                self.remote.typed().push(Some(line));
            }
            key => self.output.press(key),
        }
    }

    fn press_at_prompt(&mut self, key: KeyEvent) {
        match key.code {
            KeyCode::Enter => {
                let line = self.line.finish();
                self.command(&line);
            }
            KeyCode::Tab => {
                let choices = self.line.complete(self.scene.program.as_deref());
                choices.into_iter().for_each(|choices| self.history.add(choices.as_bytes(), false));
            }
            KeyCode::PageUp | KeyCode::PageDown => self.history.press(key.code),
            _ => self.line.press(key),
        }
    }

    pub fn press(&mut self, key: KeyEvent) {
        let (control, alt) =
            (key.modifiers.contains(KeyModifiers::CONTROL), key.modifiers.contains(KeyModifiers::ALT));
        let master = self.panes.master(&self.scene);
        match (key.code, self.focus) {
            (KeyCode::Char('c'), _) if control => match self.unfinished {
                1.. => crate::interrupts::interrupt(),
                _ if self.line.is_empty() && self.states.iter().any(|status| status.state == "running") => {
                    self.command("interrupt")
                }
                _ => self.line.begin_with(""),
            },
            (KeyCode::Char('z'), _) if control => self.special = Some(Special::Suspend),
            (KeyCode::Char('l'), _) if control => self.special = Some(Special::Repaint),
            (KeyCode::Char('d'), Focus::Output) if control => self.remote.typed().push(None),
            (KeyCode::Char('d'), _) if control && self.line.is_empty() => self.command("quit"),
            // A line that is typed ahead, or by a script, may end with a line feed.
            (KeyCode::Char('j'), _) if control => self.press(KeyCode::Enter.into()),
            (KeyCode::Char(digit @ '1'..='9'), _) if alt => {
                let button = self.scene.buttons.0.get(digit as usize - '1' as usize).cloned();
                button.into_iter().for_each(|button| self.choose(&button.command));
            }
            (KeyCode::Char(letter), _) if alt => {
                self.menu = super::layout::MENU_KEYS.find(letter).map(|menu| (menu, 0))
            }
            (code, _) if self.menu.is_some() => {
                self.menu.into_iter().for_each(|menu| self.press_in_menu(code, menu))
            }
            (KeyCode::F(1), _) => self.command("help keys on Keys"),
            (KeyCode::F(2), Focus::Command) if !self.windows.is_empty() && !self.is_maximized => {
                (self.focus, self.is_maximized) = (Focus::Window, true)
            }
            (KeyCode::F(2), _) => self.is_maximized = !self.is_maximized,
            (KeyCode::F(3), _) => self.chosen = (self.chosen + 1) % self.windows.len().max(1),
            (KeyCode::F(4), _) if !self.windows.is_empty() => self.close_window(self.chosen),
            (KeyCode::F(10), _) => self.menu = Some((0, 0)),
            (code @ KeyCode::F(5 | 7..=9), focus) => {
                self.press_in_source(code, if let Focus::Pane(pane) = focus { pane } else { master })
            }
            (KeyCode::BackTab, _) => self.move_focus(false),
            (KeyCode::Tab, Focus::Command) if !self.line.is_empty() => self.press_at_prompt(key),
            (KeyCode::Tab | KeyCode::F(6), _) => self.move_focus(true),
            (KeyCode::Esc, focus) => {
                if focus == Focus::Window {
                    self.press_in_window(KeyCode::Esc);
                }
                (self.focus, self.is_maximized) = (Focus::Command, false);
            }
            (_, Focus::Command) => self.press_at_prompt(key),
            _ if control => {}
            (code, Focus::Pane(pane)) => self.press_in_source(code, pane),
            (code, Focus::Window) => self.press_in_window(code),
            (code, Focus::Output) => self.press_in_output(code),
        }
    }

    /// Pasted text is never taken as a window's keys.
    pub fn paste(&mut self, text: &str) {
        if self.focus != Focus::Output {
            self.focus = Focus::Command;
        }
        for character in text.replace("\r\n", "\n").chars() {
            self.press(match character {
                '\r' | '\n' => KeyCode::Enter.into(),
                _ if character.is_control() => KeyCode::Char(' ').into(),
                _ => KeyCode::Char(character).into(),
            });
        }
    }
}
