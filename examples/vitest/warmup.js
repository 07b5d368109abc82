// What a typical test does. Node runs this file as it is, so it has no JSX.
import { cleanup, render, screen } from '@testing-library/react';
import userEvent from '@testing-library/user-event';
import { createElement, useState } from 'react';

function Sample() {
  const [text, setText] = useState('');
  const input = createElement('input', { value: text, onChange: (event) => setText(event.target.value) });
  const button = createElement('button', { type: 'button', onClick: () => setText('') }, 'Clear');
  return createElement('form', null, createElement('label', null, 'Text', input), button);
}

export default async function warmup() {
  for (let round = 0; round < 3; round++) {
    render(createElement(Sample));
    await userEvent.type(screen.getByLabelText('Text'), 'ab');
    await userEvent.click(screen.getByRole('button', { name: 'Clear' }));
    cleanup();
  }
}
