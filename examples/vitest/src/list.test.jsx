import { render, screen } from '@testing-library/react';
import userEvent from '@testing-library/user-event';
import { expect, test } from 'vitest';
import { List } from './list.jsx';

test('it starts empty', () => {
  render(<List title="Shopping" />);
  expect(screen.getByRole('heading')).toHaveTextContent('Shopping');
  expect(screen.getByRole('button')).toBeDisabled();
});

test('it adds an item', async () => {
  render(<List title="Shopping" />);
  await userEvent.type(screen.getByLabelText('Item'), 'tea');
  await userEvent.click(screen.getByRole('button', { name: 'Add' }));
  expect(screen.getByRole('listitem')).toHaveTextContent('tea');
});
