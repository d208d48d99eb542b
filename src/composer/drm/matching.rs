//! Which CRTC feeds which connector, where not every one can feed every other.

/// Gives as many takers as possible one of their wishes each. Earlier takers are served first, and
/// keep their earlier wishes unless a later taker has no other choice.
pub fn match_up<T: Copy + PartialEq>(wishes: &[Vec<T>]) -> Vec<Option<T>> {
    let mut given = vec![None; wishes.len()];
    for taker in 0..wishes.len() {
        serve(taker, wishes, &mut given, &mut Vec::new());
    }
    given
}

fn serve<T: Copy + PartialEq>(
    taker: usize,
    wishes: &[Vec<T>],
    given: &mut [Option<T>],
    contested: &mut Vec<T>,
) -> bool {
    let free = wishes[taker].iter().find(|&&wish| !given.contains(&Some(wish))).copied();
    let found = free.or_else(|| {
        wishes[taker].iter().copied().find(|&wish| {
            let holder = given.iter().position(|&held| held == Some(wish));
            let is_new = !contested.contains(&wish);
            contested.push(wish);
            is_new && holder.is_some_and(|holder| serve(holder, wishes, given, contested))
        })
    });
    given[taker] = found.or(given[taker]);
    found.is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_wishes_are_kept_where_they_can_be() {
        assert_eq!(match_up(&[vec![2, 1, 3], vec![2, 3]]), [Some(2), Some(3)]);
    }

    #[test]
    fn earlier_takers_move_over_for_one_with_no_choice() {
        assert_eq!(match_up(&[vec![1, 2], vec![2, 3], vec![1]]), [Some(2), Some(3), Some(1)]);
    }

    #[test]
    fn the_last_go_without() {
        let wishes = [vec![1, 2], vec![1, 2], vec![2, 1], vec![]];
        assert_eq!(match_up(&wishes), [Some(1), Some(2), None, None]);
    }
}
